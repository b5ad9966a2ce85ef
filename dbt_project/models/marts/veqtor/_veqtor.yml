models:
  - name: veqtor_signals
    description: >
      One row for each index day: the signals through the day before (`signal_date`), the cell of the
      allocation table that they pick, and its weight. The stop-loss comes later, in Python.
    columns:
      - name: review_date
        data_tests: [unique]
