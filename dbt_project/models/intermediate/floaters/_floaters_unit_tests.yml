unit_tests:
  - name: floaters_buckets_give_the_remainder_to_the_longest
    description: Five notes split 2/2/1, B and C tie on maturity, and a lone note takes the whole weight.
    model: int_floaters__buckets
    given:
      - input: ref('stg_reviews')
        rows:
          - {review_date: 2024-01-31, maturity_bucket_percents: "[50, 25, 25]"}
          - {review_date: 2024-02-29, maturity_bucket_percents: "[50, 25, 25]"}
      - input: ref('floaters_candidates')
        format: csv
        rows: |
          review_date,bond_id,is_eligible
          2024-01-31,A,true
          2024-01-31,B,true
          2024-01-31,C,true
          2024-01-31,D,true
          2024-01-31,E,true
          2024-01-31,F,false
          2024-02-29,F,true
      - input: ref('int_floaters__facts')
        format: csv
        rows: |
          review_date,bond_id,maturity,dirty_price,outstanding
          2024-01-31,A,2030-01-15,100,300
          2024-01-31,C,2029-01-15,100,100
          2024-01-31,B,2029-01-15,50,200
          2024-01-31,D,2028-01-15,100,100
          2024-01-31,E,2027-01-15,100,700
          2024-01-31,F,2031-01-15,100,100
          2024-02-29,F,2031-01-15,100,100
    expect:
      rows:
        - {bond_id: A, maturity_bucket: 1, weight: 0.375}
        - {bond_id: B, maturity_bucket: 1, weight: 0.125}
        - {bond_id: C, maturity_bucket: 2, weight: 0.125}
        - {bond_id: D, maturity_bucket: 2, weight: 0.125}
        - {bond_id: E, maturity_bucket: 3, weight: 0.25}
        - {bond_id: F, maturity_bucket: 1, weight: 1}
