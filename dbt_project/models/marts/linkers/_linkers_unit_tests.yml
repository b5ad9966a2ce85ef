unit_tests:
  - name: linkers_rules_at_their_boundaries
    model: linkers_candidates
    given:
      - input: ref('stg_overrides')
        rows: []
      - input: ref('stg_reviews')
        format: sql
        rows: |
          select date '2024-01-31' as review_date, date '2024-01-16' as cutoff, 'EUR' as index_currency,
            [{'code': 'FR', 'since': date '2024-01-16'}, {'code': 'BG', 'since': date '2024-01-17'}] as countries,
            ['HICPXT', 'FOI'] as inflation_indices, ['FOI'] as resetting_indices, 2e9 as min_amount,
            review_date as rebalance_date, 0 as min_months_to_maturity
      - input: ref('int_linkers__facts')
        format: sql
        rows: |
          select date '2024-01-31' as review_date, bond_id, 'any' as issuer, 0 as investment_grade_ratings,
            if(bond_id = 'nominal', 'fixed', 'inflation_linked') as coupon_type,
            if(bond_id = 'agency', 'quasi_sovereign', 'sovereign') as issuer_type,
            if(bond_id = 'not_yet_in_euro', 'BG', 'FR') as country,
            if(bond_id = 'dollar', 'USD', 'EUR') as currency,
            case bond_id when 'btp_italia' then 'FOI' when 'rpi' then 'UKRPI' else 'HICPXT' end as inflation_index,
            cast([] as varchar[]) as features,
            date '2024-01-16' + if(bond_id = 'settles_a_day_late', 1, 0) as first_settlement,
            2e9 - if(bond_id = 'one_euro_short', 1, 0) as amount,
            date '2024-01-01' - if(bond_id = 'quoted_last_month', 1, 0) as cutoff_quote_date,
            date '2024-02-02' as rebalance_settlement,
            date '2024-02-03' - if(bond_id = 'tendered', 1, 0) as redeemed_on,
            date '2024-02-03' - if(bond_id = 'matures_at_settlement', 1, 0) as maturity
          from unnest([
            'on_every_boundary', 'nominal', 'agency', 'not_yet_in_euro', 'dollar', 'btp_italia', 'rpi',
            'settles_a_day_late', 'one_euro_short', 'quoted_last_month', 'matures_at_settlement', 'tendered'
          ]) as names (bond_id)
    expect:
      format: csv
      rows: |
        bond_id,is_eligible,is_investable
        on_every_boundary,true,true
        nominal,false,true
        agency,false,true
        not_yet_in_euro,false,true
        btp_italia,false,true
        rpi,false,true
        dollar,false,false
        settles_a_day_late,false,false
        one_euro_short,false,false
        quoted_last_month,false,false
        matures_at_settlement,false,false
        tendered,false,false
