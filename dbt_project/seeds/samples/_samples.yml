# Synthetic samples, written by `python -m tests.dbt_project.samples`.
seeds:
- name: sample_amounts
  description: Synthetic.
  config:
    column_types: {family: VARCHAR, bond_id: VARCHAR, date: DATE, amount: DOUBLE, known_on: DATE, line: INTEGER,
      load_id: INTEGER, visible_on: DATE}
- name: sample_attributes
  description: Synthetic.
  config:
    column_types: {family: VARCHAR, entity: VARCHAR, field: VARCHAR, date: DATE, value: VARCHAR, known_on: DATE,
      line: INTEGER, load_id: INTEGER, visible_on: DATE}
- name: sample_bonds
  description: Synthetic.
  config:
    column_types: {family: VARCHAR, bond_id: VARCHAR, issuer: VARCHAR, issuer_type: VARCHAR, country: VARCHAR, currency: VARCHAR,
      coupon_type: VARCHAR, coupon: DOUBLE, frequency: INTEGER, day_count: VARCHAR, accrual_start: DATE, first_coupon: DATE,
      first_settlement: DATE, maturity: DATE, known_on: DATE, features: 'VARCHAR[]', calendar: VARCHAR, business_day_rule: VARCHAR,
      ex_dividend_days: INTEGER, reference_rate: VARCHAR, margin: DOUBLE, rate_method: VARCHAR, lookback_days: INTEGER,
      floor: DOUBLE, inflation_index: VARCHAR, base_cpi: DOUBLE, base_cpi_year: INTEGER, sector: VARCHAR, collateral_rate: VARCHAR,
      vintage: INTEGER, seniority: VARCHAR, last_coupon: DATE, end_of_month: BOOLEAN, coupon_basis: VARCHAR, yield_convention: VARCHAR,
      index_lag_months: INTEGER, lockout_days: INTEGER, float_from: DATE, line: INTEGER, load_id: INTEGER, visible_on: DATE}
- name: sample_covered_reviews
  description: Synthetic.
  config:
    column_types: {review_date: DATE, event: VARCHAR, rebalance_date: DATE, cutoff: DATE, rating_cutoff: DATE, fixing_date: DATE,
      is_final: BOOLEAN, previous_rebalance_date: DATE}
- name: sample_covered_settings
  description: Synthetic.
  config:
    column_types: {rulebook_id: VARCHAR, started_indices: 'VARCHAR[]', index_currency: VARCHAR, custom_rules: 'VARCHAR[]',
      required_feature: VARCHAR, coupon_types: 'VARCHAR[]', worst_rating_notch: BIGINT, min_amount: DOUBLE, broad_universe_min_amount: DOUBLE,
      min_years_to_maturity: BIGINT, max_age_years: BIGINT, min_tap_amount: DOUBLE, min_bonds: BIGINT, relaxed_min_years_to_maturity: BIGINT,
      issuer_cap: DOUBLE, large_above: DOUBLE, large_total_cap: DOUBLE, min_issuers: BIGINT}
- name: sample_covered_valuations
  description: Synthetic.
  config:
    column_types: {review_date: DATE, bond_id: VARCHAR, quote_date: DATE, bid: DOUBLE, ask: DOUBLE, is_flat: BOOLEAN,
      accrued: DOUBLE, ex_dividend_coupon: DOUBLE, factor: DOUBLE, index_ratio: DOUBLE, fx_rate: DOUBLE, is_redeemed: BOOLEAN,
      redeemed_on: DATE, settlement_date: DATE, yield: DOUBLE, macaulay_duration: DOUBLE, modified_duration: DOUBLE,
      convexity: DOUBLE, yield_is_bounded: BOOLEAN}
- name: sample_events
  description: Synthetic.
  config:
    column_types: {family: VARCHAR, bond_id: VARCHAR, date: DATE, event: VARCHAR, price: DOUBLE, factor: DOUBLE,
      known_on: DATE, new_bond_id: VARCHAR, line: INTEGER, load_id: INTEGER, visible_on: DATE}
- name: sample_floaters_reviews
  description: Synthetic.
  config:
    column_types: {review_date: DATE, event: VARCHAR, rebalance_date: DATE, cutoff: DATE, is_final: BOOLEAN, previous_rebalance_date: DATE}
- name: sample_floaters_settings
  description: Synthetic.
  config:
    column_types: {rulebook_id: VARCHAR, started_indices: 'VARCHAR[]', custom_rules: 'VARCHAR[]', currencies: 'VARCHAR[]',
      coupon_types: 'VARCHAR[]', issuer_types: 'VARCHAR[]', excluded_features: 'VARCHAR[]', min_amount: DOUBLE,
      worst_rating_notch: BIGINT, min_months_at_issue: BIGINT, min_months_to_maturity: BIGINT, max_years_to_maturity: BIGINT,
      maturity_measured_from: VARCHAR, maturity_bucket_percents: 'DOUBLE[]', note_cap_percent: DOUBLE}
- name: sample_floaters_valuations
  description: Synthetic.
  config:
    column_types: {review_date: DATE, bond_id: VARCHAR, cutoff_quote_date: DATE, cutoff_bid: DOUBLE, cutoff_ask: DOUBLE,
      cutoff_is_flat: BOOLEAN, cutoff_accrued: DOUBLE, cutoff_ex_dividend_coupon: DOUBLE, cutoff_factor: DOUBLE,
      cutoff_index_ratio: DOUBLE, cutoff_fx_rate: DOUBLE, cutoff_is_redeemed: BOOLEAN, cutoff_redeemed_on: DATE,
      quote_date: DATE, bid: DOUBLE, ask: DOUBLE, is_flat: BOOLEAN, accrued: DOUBLE, ex_dividend_coupon: DOUBLE,
      factor: DOUBLE, index_ratio: DOUBLE, fx_rate: DOUBLE, is_redeemed: BOOLEAN, redeemed_on: DATE, held_share: DOUBLE}
- name: sample_general_reviews
  description: Synthetic.
  config:
    column_types: {review_date: DATE, event: VARCHAR, rebalance_date: DATE, cutoff: DATE, is_final: BOOLEAN, previous_rebalance_date: DATE}
- name: sample_general_settings
  description: Synthetic.
  config:
    column_types: {rulebook_id: VARCHAR, started_indices: 'VARCHAR[]', custom_rules: 'VARCHAR[]', currencies: 'VARCHAR[]',
      coupon_types: 'VARCHAR[]', admits_sinkers: BOOLEAN, rating_method: VARCHAR, rating_of: VARCHAR, max_years_to_maturity: INTEGER,
      min_months_at_issue: BIGINT, max_price_age_days: BIGINT, mortgage_sectors: 'VARCHAR[]', limits: VARCHAR, attribute_types: VARCHAR,
      entry_price: VARCHAR, cash: VARCHAR, weighs_equally: BOOLEAN, tilt_by: VARCHAR, tilts: VARCHAR, tilt_otherwise: DOUBLE,
      bond_cap: DOUBLE, issuer_cap: DOUBLE, group_caps: VARCHAR, slicings: 'VARCHAR[]', maturity_bounds: 'BIGINT[]',
      bands_include_upper_bound: BOOLEAN, is_projected: BOOLEAN}
    post_hook: update {{ this }} set tilt_by = ''
- name: sample_general_valuations
  description: Synthetic.
  config:
    column_types: {review_date: DATE, bond_id: VARCHAR, quote_date: DATE, bid: DOUBLE, ask: DOUBLE, is_flat: BOOLEAN,
      accrued: DOUBLE, ex_dividend_coupon: DOUBLE, factor: DOUBLE, index_ratio: DOUBLE, fx_rate: DOUBLE, is_redeemed: BOOLEAN,
      redeemed_on: DATE, settlement_date: DATE, dirty_price: DOUBLE, modified_duration: DOUBLE}
- name: sample_linkers_reviews
  description: Synthetic.
  config:
    column_types: {review_date: DATE, event: VARCHAR, rebalance_date: DATE, cutoff: DATE, is_final: BOOLEAN, previous_rebalance_date: DATE}
- name: sample_linkers_settings
  description: Synthetic.
  config:
    column_types: {rulebook_id: VARCHAR, started_indices: 'VARCHAR[]', index_currency: VARCHAR, custom_rules: 'VARCHAR[]',
      countries: 'STRUCT(code VARCHAR, since DATE)[]', inflation_indices: 'VARCHAR[]', resetting_indices: 'VARCHAR[]',
      min_amount: DOUBLE, min_months_to_maturity: BIGINT, publish: 'VARCHAR[]', crossed: 'VARCHAR[]', mid_versions: 'VARCHAR[]',
      maturity_bounds: 'BIGINT[]', min_investment_grade_ratings: BIGINT, worst_investment_grade_notch: BIGINT}
- name: sample_linkers_valuations
  description: Synthetic.
  config:
    column_types: {review_date: DATE, bond_id: VARCHAR, quote_date: DATE, bid: DOUBLE, ask: DOUBLE, is_flat: BOOLEAN,
      accrued: DOUBLE, ex_dividend_coupon: DOUBLE, factor: DOUBLE, index_ratio: DOUBLE, fx_rate: DOUBLE, is_redeemed: BOOLEAN,
      redeemed_on: DATE, cutoff_quote_date: DATE, rebalance_settlement: DATE}
- name: sample_overrides
  description: Synthetic.
  config:
    column_types: {family: VARCHAR, review_date: DATE, bond_id: VARCHAR, override: VARCHAR}
- name: sample_prior_members
  description: Synthetic.
  config:
    column_types: {family: VARCHAR, rebalance_date: DATE, index_id: VARCHAR, bond_id: VARCHAR, amount: DOUBLE, weight: DOUBLE,
      cap_factor: DOUBLE}
- name: sample_ratings
  description: Synthetic.
  config:
    column_types: {family: VARCHAR, entity: VARCHAR, agency: VARCHAR, date: DATE, rating: VARCHAR, known_on: DATE,
      line: INTEGER, load_id: INTEGER, visible_on: DATE}
- name: sample_remittances
  description: Synthetic.
  config:
    column_types: {family: VARCHAR, bond_id: VARCHAR, date: DATE, interest: DOUBLE, principal: DOUBLE, factor: DOUBLE,
      coupon: DOUBLE, accrual_start: DATE, known_on: DATE, line: INTEGER, load_id: INTEGER, visible_on: DATE}
- name: sample_rmbs_reviews
  description: Synthetic.
  config:
    column_types: {review_date: DATE, event: VARCHAR, rebalance_date: DATE, cutoff: DATE, is_final: BOOLEAN, previous_rebalance_date: DATE}
- name: sample_rmbs_settings
  description: Synthetic.
  config:
    column_types: {rulebook_id: VARCHAR, started_indices: 'VARCHAR[]', index_currency: VARCHAR, custom_rules: 'VARCHAR[]',
      countries: 'VARCHAR[]', required_feature: VARCHAR, excluded_features: 'VARCHAR[]', excluded_coupon_types: 'VARCHAR[]',
      priced_since: DATE, bid_above: DOUBLE, bid_below: DOUBLE, vintages: 'BIGINT[]', coverage_percent: DOUBLE,
      min_bonds: BIGINT, min_factor: DOUBLE, max_factor: DOUBLE, principal_within_months: BIGINT, sectors: 'STRUCT(sector
        VARCHAR, seniorities VARCHAR[], by_collateral_rate BOOLEAN, current_pay_only BOOLEAN)[]', branches: 'STRUCT(suffix
        VARCHAR, sector VARCHAR, collateral_rate VARCHAR, vintage BIGINT)[]'}
- name: sample_rmbs_valuations
  description: Synthetic.
  config:
    column_types: {review_date: DATE, bond_id: VARCHAR, quote_date: DATE, bid: DOUBLE, ask: DOUBLE, is_flat: BOOLEAN,
      accrued: DOUBLE, ex_dividend_coupon: DOUBLE, factor: DOUBLE, index_ratio: DOUBLE, fx_rate: DOUBLE, is_redeemed: BOOLEAN,
      redeemed_on: DATE, cutoff_bid: DOUBLE, first_quote_date: DATE, cutoff_factor: DOUBLE, last_principal_date: DATE,
      coupon: DOUBLE, yield: DOUBLE}
- name: sample_veqtor_reviews
  description: Synthetic.
  config:
    column_types: {review_date: DATE, event: VARCHAR, rebalance_date: DATE, cutoff: DATE, is_final: BOOLEAN, previous_rebalance_date: DATE}
- name: sample_veqtor_settings
  description: Synthetic.
  config:
    column_types: {rulebook_id: VARCHAR, started_indices: 'VARCHAR[]', realised_days: BIGINT, days_a_year: DOUBLE,
      short_average_days: BIGINT, long_average_days: BIGINT, trend_days: BIGINT, bands: 'STRUCT(band BIGINT, bound_percent
        DOUBLE, includes_bound BOOLEAN, allocations DOUBLE[])[]'}
- name: sample_veqtor_valuations
  description: Synthetic.
  config:
    column_types: {date: DATE, equity_price: DOUBLE, implied_volatility: DOUBLE}
