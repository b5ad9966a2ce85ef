models:
  - name: int_veqtor__daily
    description: >
      One row for each close: realised volatility in percent, the two averages of implied volatility, and
      whether the short one is up (1) or down (-1) on the long one. Null until a window is full.
