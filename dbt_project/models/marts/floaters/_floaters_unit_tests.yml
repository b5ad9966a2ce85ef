unit_tests:
  - name: floaters_rules_hold_at_their_bounds
    model: floaters_candidates
    given:
      - input: ref('stg_overrides')
        rows: []
      - input: ref('stg_reviews')
        rows:
          - review_date: 2024-02-29
            rebalance_date: 2024-02-29
            cutoff: 2024-02-23
            currencies: "[USD]"
            coupon_types: "[floating]"
            issuer_types: "[corporate]"
            excluded_features: "[at1, illiquid]"
            min_amount: 300
            worst_rating_notch: 10
            min_months_at_issue: 18
            min_months_to_maturity: 6
            max_years_to_maturity: 30
            maturity_measured_from: rebalance
      - input: ref('int_floaters__facts')
        rows:
          - &at_every_bound
            review_date: 2024-02-29
            bond_id: at_every_bound
            currency: USD
            coupon_type: floating
            issuer_type: corporate
            features: "[green]"
            first_settlement: 2022-08-31
            maturity: 2024-08-29
            amount: 400
            outstanding: 300
            notch: 10
            is_default: false
            is_redeemed: false
            quote_date: 2024-02-01
          - {<<: *at_every_bound, bond_id: no_features, features: null}
          - {<<: *at_every_bound, bond_id: thirty_years, maturity: 2054-02-28}
          - {<<: *at_every_bound, bond_id: settles_on_cutoff, first_settlement: 2024-02-23, maturity: 2025-08-23}
          - {<<: *at_every_bound, bond_id: lacks_exchange_rate, outstanding: null}
          - {<<: *at_every_bound, bond_id: euro, currency: EUR}
          - {<<: *at_every_bound, bond_id: fixed_first, coupon_type: fixed_to_floating}
          - {<<: *at_every_bound, bond_id: agency, issuer_type: government_backed}
          - {<<: *at_every_bound, bond_id: illiquid, features: "[green, illiquid]"}
          - {<<: *at_every_bound, bond_id: unsettled, first_settlement: 2024-02-24, maturity: 2027-02-24}
          - {<<: *at_every_bound, bond_id: called, is_redeemed: true}
          - {<<: *at_every_bound, bond_id: small, outstanding: 299.99}
          - {<<: *at_every_bound, bond_id: no_amount, amount: null, outstanding: null}
          - {<<: *at_every_bound, bond_id: junk, notch: 11}
          - {<<: *at_every_bound, bond_id: unrated, notch: null, is_default: null}
          - {<<: *at_every_bound, bond_id: in_default, is_default: true}
          - {<<: *at_every_bound, bond_id: priced_last_month, quote_date: 2024-01-31}
          - {<<: *at_every_bound, bond_id: never_priced, quote_date: null}
          - {<<: *at_every_bound, bond_id: short_at_issue, first_settlement: 2023-03-01, maturity: 2024-08-31}
          - {<<: *at_every_bound, bond_id: too_short, maturity: 2024-08-28}
          - {<<: *at_every_bound, bond_id: too_long, maturity: 2054-03-01}
    expect:
      format: csv
      rows: |
        bond_id,is_eligible
        at_every_bound,true
        no_features,true
        thirty_years,true
        settles_on_cutoff,true
        lacks_exchange_rate,true
        euro,false
        fixed_first,false
        agency,false
        illiquid,false
        unsettled,false
        called,false
        small,false
        no_amount,false
        junk,false
        unrated,false
        in_default,false
        priced_last_month,false
        never_priced,false
        short_at_issue,false
        too_short,false
        too_long,false

  - name: floaters_redeemed_after_the_cutoff_drop_out_and_the_other_factors_stay
    model: floaters_members
    given:
      - input: ref('stg_reviews')
        rows:
          - {review_date: 2024-02-29, previous_rebalance_date: 2024-01-31, rulebook_id: x}
      - input: ref('stg_prior_members')
        rows:
          - {rebalance_date: 2024-01-31, index_id: x, bond_id: A}
      - input: ref('stg_events')
        rows: []
      - input: ref('int_floaters__cap_factors')
        format: csv
        rows: |
          review_date,bond_id,amount,cap_factor
          2024-02-29,A,100,3
          2024-02-29,B,400,0.25
          2024-02-29,C,100,1
      - input: ref('stg_valuations')
        format: csv
        rows: |
          review_date,bond_id,bid,accrued,ex_dividend_coupon,factor,fx_rate,held_share,is_redeemed
          2024-02-29,A,99,-1,2,1,1,1,false
          2024-02-29,B,101,-1,2,0.5,2,1,false
          2024-02-29,C,100,0,0,1,1,1,true
    expect:
      rows:
        - {bond_id: A, weight: 0.75, is_entrant: false}
        - {bond_id: B, weight: 0.25, is_entrant: true}
