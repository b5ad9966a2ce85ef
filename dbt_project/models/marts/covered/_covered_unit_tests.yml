unit_tests:
  - name: covered_rules_at_their_boundaries
    model: int_covered__screened
    given:
      - input: ref('stg_reviews')
        format: sql
        rows: |
          select date '2024-03-31' as review_date, date '2024-03-31' as rebalance_date, 'EUR' as index_currency,
            'covered' as required_feature, ['fixed', 'zero'] as coupon_types, 1e9 as min_amount,
            10 as worst_rating_notch
      - input: ref('int_covered__facts')
        format: sql
        rows: |
          select date '2024-03-31' as review_date, bond_id, 'any' as issuer, 'any' as sector, false as is_late_tap,
            if(bond_id = 'dollar', 'USD', 'EUR') as currency,
            if(bond_id = 'unsecured', ['senior'], ['green', 'covered']) as features,
            if(bond_id = 'floater', 'floating', 'zero') as coupon_type,
            date '2024-03-31' + if(bond_id = 'settles_a_day_late', 1, 0) as first_settlement,
            date '2024-04-01' - if(bond_id = 'called_at_month_end', 1, 0) as redeemed_on,
            if(bond_id = 'never_quoted', null, date '2023-01-02') as quote_date,
            1e9 - if(bond_id = 'one_euro_short', 1, 0) as amount,
            case bond_id when 'upgraded_late' then 11 when 'rated_late' then null else 10 end as notch,
            if(bond_id = 'downgraded_late', 11, 10) as updated_notch,
            date '2024-03-31' as aged_from, date '2030-01-01' as maturity
          from unnest([
            'on_every_boundary', 'dollar', 'unsecured', 'floater', 'settles_a_day_late', 'called_at_month_end',
            'never_quoted', 'one_euro_short', 'upgraded_late', 'rated_late', 'downgraded_late'
          ]) as names (bond_id)
    expect:
      format: csv
      rows: |
        bond_id,is_investable
        on_every_boundary,true
        dollar,false
        unsecured,false
        floater,false
        settles_a_day_late,false
        called_at_month_end,false
        never_quoted,false
        one_euro_short,false
        upgraded_late,false
        rated_late,false
        downgraded_late,false

  - name: covered_ladder_stops_at_the_first_sufficient_step
    description: The review of day n needs n bonds, and each bond needs one step more than the one before.
    model: int_covered__ladder
    given:
      - input: ref('stg_reviews')
        format: sql
        rows: |
          select make_date(2024, 2, n) as review_date, date '2024-02-29' as rebalance_date, n as min_bonds,
            2 as max_age_years, 3 as min_years_to_maturity, 1 as relaxed_min_years_to_maturity
          from range(1, 7) as days (n)
      - input: ref('int_covered__screened')
        format: sql
        rows: |
          select make_date(2024, 2, n) as review_date, true as is_investable, age_value, maturity_value
          from range(1, 7) as days (n), (values
            (date '2022-02-28', date '2027-02-28'),
            (date '2022-02-27', date '2027-02-28'),
            (date '2015-06-01', date '2030-01-01'),
            (date '2024-01-01', date '2027-02-27'),
            (date '2024-01-01', date '2025-02-28'),
            (date '2024-01-01', date '2025-02-27')
          ) as bonds (age_value, maturity_value)
    expect:
      rows:
        - {review_date: 2024-02-01, max_age_years: 2, min_years_to_maturity: 3}
        - {review_date: 2024-02-02, max_age_years: 3, min_years_to_maturity: 3}
        - {review_date: 2024-02-03, max_age_years: 9, min_years_to_maturity: 3}
        - {review_date: 2024-02-04, max_age_years: null, min_years_to_maturity: 2}
        - {review_date: 2024-02-05, max_age_years: null, min_years_to_maturity: 1}
        - {review_date: 2024-02-06, max_age_years: null, min_years_to_maturity: 1}
