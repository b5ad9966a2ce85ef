models:
  - name: int_veqtor__daily
    description: >
      One row for each close: realised volatility in percent, the two averages of implied volatility, and
      whether the short one is up (1) or down (-1) on the long one. Null until a window is full.
    columns:
      - {name: date, description: The day of the close.}
      - {name: realised_volatility, description: "The equity index's realised volatility, in percent a year."}
      - {name: short_average, description: The short average of implied volatility.}
      - {name: long_average, description: The long average of implied volatility.}
      - {name: daily_trend, description: "1 if the short average is at or above the long one, else -1."}
