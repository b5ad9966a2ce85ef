unit_tests:
  - name: veqtor_a_tie_is_up
    description: In doubles, 0.15 is below the mean of 0.1, 0.2 and 0.15.
    model: int_veqtor__daily
    given:
      - input: ref('stg_reviews')
        rows:
          - {realised_days: 2, days_a_year: 252, short_average_days: 1, long_average_days: 3}
      - input: ref('stg_valuations')
        format: csv
        rows: |
          date,equity_price,implied_volatility
          2024-01-02,100,0.1
          2024-01-03,100,0.2
          2024-01-04,100,0.15
          2024-01-05,100,0.174999
    expect:
      rows:
        - {date: 2024-01-02, daily_trend: null, realised_volatility: null}
        - {date: 2024-01-03, daily_trend: null, realised_volatility: null}
        - {date: 2024-01-04, daily_trend: 1, realised_volatility: 0}
        - {date: 2024-01-05, daily_trend: -1, realised_volatility: 0}
