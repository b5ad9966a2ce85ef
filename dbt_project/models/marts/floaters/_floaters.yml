models:
  - name: floaters_candidates
    description: One row for each review and note known by its cut-off, with every rule's value and verdict.
    data_tests:
      - unique_rows:
          arguments:
            grain: [review_date, bond_id]
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: currency_value, description: Its currency.}
      - {name: passes_currency, description: Whether its currency is allowed.}
      - {name: coupon_type_value, description: Its coupon type.}
      - {name: passes_coupon_type, description: Whether its coupon type is allowed.}
      - {name: issuer_type_value, description: Its type of issuer.}
      - {name: passes_issuer_type, description: Whether its type of issuer is allowed.}
      - {name: features_value, description: The features that were looked at.}
      - {name: passes_features, description: Whether its features are allowed.}
      - {name: settled_value, description: Its first settlement.}
      - {name: settled_limit, description: The cut-off.}
      - {name: passes_settled, description: Whether it settled by the cut-off.}
      - {name: redemption_value, description: "When, or whether, it is redeemed."}
      - {name: passes_redemption, description: Whether it is not redeemed too soon.}
      - {name: amount_value, description: Its amount.}
      - {name: amount_limit, description: The least amount allowed.}
      - {name: passes_amount, description: Whether it is large enough.}
      - {name: rating_value, description: Its composite notch. AAA is 1.}
      - {name: rating_limit, description: The worst notch allowed.}
      - {name: passes_rating, description: Whether it is rated well enough.}
      - {name: default_value, description: Whether one does.}
      - {name: passes_default, description: Whether no agency rates it as in default.}
      - {name: priced_value, description: The day of its last good price.}
      - {name: priced_limit, description: The first day of that month.}
      - {name: passes_priced, description: Whether it was priced in the cut-off's month.}
      - {name: life_at_issue_value, description: Its maturity.}
      - {name: life_at_issue_limit, description: The earliest maturity allowed.}
      - {name: passes_life_at_issue, description: Whether it was long enough at issue.}
      - {name: min_life_value, description: Its maturity.}
      - {name: min_life_limit, description: The earliest maturity allowed.}
      - {name: passes_min_life, description: Whether it has enough life left.}
      - {name: max_life_value, description: Its maturity.}
      - {name: max_life_limit, description: The latest maturity allowed.}
      - {name: passes_max_life, description: Whether it does not have too much life left.}
      - {name: meets_rules, description: "Whether it passes every rule, the custom ones too."}
      - name: override
        description: "What an approved override does here: add, remove or keep. Null for none."
      - {name: is_eligible, description: "The final verdict, after any override."}
  - name: floaters_members
    description: >
      One row for each review and member. `amount` is the original face and `cutoff_weight` the capped
      weight, both at the cut-off. `weight` applies the cap factor to the prices of the review's own day.
    data_tests:
      - unique_rows:
          arguments:
            grain: [review_date, index_id, bond_id]
      - sums_to_one:
          arguments:
            column_name: weight
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - name: event
        description: The review event that makes the list, such as a preview or the rebalance.
      - {name: rebalance_date, description: The day after whose close the list is held.}
      - {name: index_id, description: "The headline's id, or a sub-index's."}
      - {name: bond_id, description: The bond's identifier.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: uncapped_weight, description: Its share before the caps.}
      - {name: weight, description: "The bond's share of its index, after any caps."}
      - {name: is_entrant, description: Whether the final list before lacks it.}
      - {name: cutoff, description: The last day whose data the selection may use.}
      - {name: eligible_count, description: The eligible notes of the review.}
      - {name: maturity_bucket, description: Its bucket by maturity. Bucket 1 matures last.}
      - {name: market_value_weight, description: Its share by market value alone.}
      - {name: cutoff_weight, description: "Its share after the cap, at the cut-off's prices."}
      - {name: cap_factor, description: What turns its market-value weight into its capped weight.}
      - name: held_share
        description: The share of the note that is still held while it is removed in parts, else 1.
