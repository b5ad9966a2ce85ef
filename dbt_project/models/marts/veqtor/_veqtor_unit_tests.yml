unit_tests:
  - name: veqtor_table_cells_at_their_bounds
    model: veqtor_signals
    given:
      - input: ref('stg_reviews')
        format: sql
        rows: |
          select date '2024-01-02' + cast(n as integer) as review_date, review_date - 1 as cutoff, 2 as trend_days,
            [
              {'band': 1, 'bound_percent': 35, 'includes_bound': false, 'allocations': [10, 15, 25]},
              {'band': 2, 'bound_percent': 45, 'includes_bound': true, 'allocations': [15, 25, 40]},
              {'band': 3, 'bound_percent': 999, 'includes_bound': true, 'allocations': [25, 40, 40]}
            ] as bands
          from range(5) as days (n)
      - input: ref('int_veqtor__daily')
        format: csv
        rows: |
          date,realised_volatility,daily_trend
          2024-01-01,34,1
          2024-01-02,34.99,1
          2024-01-03,35,-1
          2024-01-04,45,-1
          2024-01-05,45.01,-1
    expect:
      rows:
        - {review_date: 2024-01-02, volatility_band: 1, trend: null, target_volatility_weight: null}
        - {review_date: 2024-01-03, volatility_band: 1, trend: 1, target_volatility_weight: 0.25}
        - {review_date: 2024-01-04, volatility_band: 2, trend: 0, target_volatility_weight: 0.25}
        - {review_date: 2024-01-05, volatility_band: 2, trend: -1, target_volatility_weight: 0.15}
        - {review_date: 2024-01-06, volatility_band: 3, trend: -1, target_volatility_weight: 0.25}
