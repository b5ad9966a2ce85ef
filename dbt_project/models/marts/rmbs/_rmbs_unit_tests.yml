unit_tests:
  - name: rmbs_takes_the_fewest_that_reach_the_coverage
    model: rmbs_candidates
    given:
      - input: ref('stg_overrides')
        rows:
          - {review_date: '2024-02-29', bond_id: giant_c, override: add}
          - {review_date: '2024-02-29', bond_id: short_a, override: remove}
      - input: ref('stg_reviews')
        format: sql
        rows: select date '2024-02-29' as review_date, 80.0 as coverage_percent, 2 as min_bonds
      - input: ref('int_rmbs__eligibility')
        format: sql
        rows: |
          select date '2024-02-29' as review_date, bond_id, split_part(bond_id, '_', 1) as level_3_sector,
            cast(balance as double) as balance, bond_id <> 'exact_out' as is_eligible,
            true as passes_currency, true as passes_factor, true as passes_redemption,
            50 as bid_value, 1 as amount_value
          from (values
            ('exact_a', 40), ('exact_b', 20), ('exact_c', 20), ('exact_d', 20), ('exact_out', 500),
            ('short_a', 40), ('short_b', 20), ('short_c', 19.99), ('short_d', 19), ('short_e', 1.01),
            ('giant_a', 95), ('giant_b', 3), ('giant_c', 2), ('alone_a', 1),
            ('tie_a', 10000000.0), ('tie_b', 10000000.0), ('tie_c', 10000000.0), ('tie_d', 10000000.0),
            ('tie_e', 10000000.0)
          ) as bonds (bond_id, balance)
    expect:
      format: csv
      rows: |
        bond_id,sector_rank,is_selected
        exact_a,1,true
        exact_b,2,true
        exact_c,3,true
        exact_d,4,false
        exact_out,,false
        short_a,1,false
        short_b,2,true
        short_c,3,true
        short_d,4,true
        short_e,5,false
        giant_a,1,true
        giant_b,2,true
        giant_c,3,true
        alone_a,1,true
        tie_a,1,true
        tie_b,2,true
        tie_c,3,true
        tie_d,4,true
        tie_e,5,false
