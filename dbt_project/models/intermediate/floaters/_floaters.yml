models:
  - name: int_floaters__facts
    description: >
      One row for each review and note known by its cut-off, with what was known then. `outstanding` is
      amount x sink factor in the index's currency.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: issuer, description: The issuer's name.}
      - {name: issuer_type, description: Such as corporate or sovereign.}
      - {name: currency, description: The bond's currency.}
      - {name: coupon_type, description: "Such as fixed, zero, floating or inflation_linked."}
      - {name: features, description: "A list of free words, such as covered or green."}
      - {name: first_settlement, description: The day on which the bond first settled.}
      - {name: maturity, description: The maturity date. A perpetual has 9999-12-31.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: notch, description: "The composite rating, from 1 (AAA) to 22 (default)."}
      - {name: is_default, description: Whether any agency rates it as in default.}
      - {name: is_redeemed, description: Whether it was redeemed by the cut-off.}
      - {name: quote_date, description: The day of its last good price.}
      - {name: dirty_price, description: "The bid with accrued interest, at the cut-off."}
      - {name: outstanding, description: "The amount after sinks, in the index's currency."}
  - name: int_floaters__buckets
    description: >
      One row for each review and eligible note. Bucket 1 matures last, and `weight` is the market value
      scaled to the bucket's share.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: maturity_bucket, description: Its bucket by maturity. Bucket 1 matures last.}
      - {name: eligible_count, description: The eligible notes of the review.}
      - {name: cap, description: The most that one note may weigh.}
      - {name: market_value_weight, description: Its share by market value alone.}
      - {name: weight, description: "Its market value, scaled to its bucket's share."}
  - name: int_floaters__cap_factors
    description: >
      One row for each review and eligible note, with its capped weight at the cut-off and the factor that
      turns its market-value weight into that.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: maturity_bucket, description: Its bucket by maturity. Bucket 1 matures last.}
      - {name: eligible_count, description: The eligible notes of the review.}
      - {name: market_value_weight, description: Its share by market value alone.}
      - {name: uncapped_weight, description: Its share before the caps.}
      - {name: cutoff_weight, description: "Its share after the cap, at the cut-off's prices."}
      - {name: cap_factor, description: What turns its market-value weight into its capped weight.}
