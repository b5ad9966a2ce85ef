unit_tests:
  - name: covered_ladder_at_its_bounds
    model: int_covered__ladder
    given:
      - input: ref('stg_reviews')
        format: sql
        rows: |
          select date '2024-02-01' + cast(n as integer) as review_date, date '2024-02-29' as rebalance_date,
            n + 1 as min_bonds, 2 as max_age_years, 3 as min_years_to_maturity,
            1 as relaxed_min_years_to_maturity
          from range(4) as reviews (n)
      - input: ref('int_covered__screened')
        format: sql
        rows: |
          select date '2024-02-01' + cast(n as integer) as review_date, true as is_investable,
            cast(aged_from as date) as age_value, cast(maturity as date) as maturity_value
          from range(4) as reviews (n), (
            values ('2022-02-28', '2027-02-28'), ('2022-02-27', '2027-02-28'), ('2023-01-01', '2027-02-27')
          ) as bonds (aged_from, maturity)
    expect:
      rows:
        - {review_date: 2024-02-01, max_age_years: 2, min_years_to_maturity: 3}
        - {review_date: 2024-02-02, max_age_years: 3, min_years_to_maturity: 3}
        - {review_date: 2024-02-03, max_age_years: null, min_years_to_maturity: 2}
        - {review_date: 2024-02-04, max_age_years: null, min_years_to_maturity: 1}
