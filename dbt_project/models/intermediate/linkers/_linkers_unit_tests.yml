unit_tests:
  - name: linkers_maturity_bands_exclude_their_upper_bound
    model: int_linkers__selected
    given:
      - input: ref('stg_reviews')
        format: sql
        rows: |
          select date '2024-02-29' as review_date, review_date as rebalance_date, 'x' as rulebook_id,
            ['ig', 'maturity'] as publish, 2 as min_investment_grade_ratings,
            [1, 3] as maturity_bounds, ['ig maturity'] as crossed
      - input: ref('linkers_candidates')
        format: csv
        rows: |
          review_date,bond_id,is_eligible,investment_grade_ratings,maturity_value
          2024-02-29,short,true,2,2025-02-27
          2024-02-29,one_year,true,2,2025-02-28
          2024-02-29,a_day_short,true,1,2027-02-27
          2024-02-29,three_years,true,1,2027-02-28
          2024-02-29,ineligible,false,3,2026-01-01
    expect:
      format: csv
      rows: |
        index_id,bond_id
        x,short
        x.ig,short
        x,one_year
        x.ig,one_year
        x.ig_maturity_1_3,one_year
        x.maturity_1_3,one_year
        x,a_day_short
        x.maturity_1_3,a_day_short
        x,three_years
        x.maturity_3_plus,three_years

  - name: linkers_nominal_ties_go_to_the_lower_id
    model: int_linkers__nominals
    given:
      - input: ref('stg_reviews')
        format: sql
        rows: select date '2024-01-31' as review_date, 'x' as rulebook_id, ['breakeven'] as publish
      - input: ref('int_linkers__held')
        format: csv
        rows: |
          review_date,index_id,bond_id
          2024-01-31,x,between
          2024-01-31,x,alone
      - input: ref('linkers_candidates')
        format: csv
        rows: |
          review_date,bond_id,issuer,coupon_type_value,maturity_value,is_investable
          2024-01-31,between,FR,inflation_linked,2030-01-10,true
          2024-01-31,alone,GR,inflation_linked,2030-01-10,true
          2024-01-31,b,FR,fixed,2030-01-05,true
          2024-01-31,a,FR,fixed,2030-01-15,true
          2024-01-31,too_small,FR,fixed,2030-01-10,false
    expect:
      rows:
        - {linker_id: between, nominal_id: a}
        - {linker_id: alone, nominal_id: null}
