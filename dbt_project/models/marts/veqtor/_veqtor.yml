models:
  - name: veqtor_signals
    description: >
      One row for each index day: the signals through the day before (`signal_date`), the cell of the
      allocation table that they pick, and its weight. The stop-loss comes later, in Python.
    columns:
      - name: review_date
        description: The day on which the list is made.
        data_tests: [unique]
      - {name: signal_date, description: The close that the signals are measured at.}
      - {name: realised_volatility, description: "The equity index's realised volatility, in percent a year."}
      - {name: short_average, description: The short average of implied volatility.}
      - {name: long_average, description: The long average of implied volatility.}
      - {name: daily_trend, description: "1 if the short average is at or above the long one, else -1."}
      - {name: trend, description: "1 or -1 if every recent daily trend is, else 0."}
      - {name: volatility_band, description: The row of the allocation table that realised volatility picks.}
      - name: target_volatility_weight
        description: The share that the table gives to volatility futures, before the stop-loss.
