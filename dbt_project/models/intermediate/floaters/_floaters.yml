models:
  - name: int_floaters__facts
    description: >
      One row for each review and note known by its cut-off, with what was known then. `outstanding` is
      amount x sink factor in the index's currency.
  - name: int_floaters__buckets
    description: >
      One row for each review and eligible note. Bucket 1 matures last, and `weight` is the market value
      scaled to the bucket's share.
  - name: int_floaters__cap_factors
    description: >
      One row for each review and eligible note, with its capped weight at the cut-off and the factor that
      turns its market-value weight into that.
