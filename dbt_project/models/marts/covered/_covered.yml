models:
  - name: covered_candidates
    description: >
      One row for each review and unmatured covered bond, with each rule's verdict (`passes_*`) and what it
      compared. `is_investable` covers the rules that are never relaxed. `max_age_years` (null: unlimited)
      and `min_years_to_maturity` are the step of the ladder that the review used.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: issuer, description: The issuer's name.}
      - {name: sector, description: The bond's sector.}
      - name: is_late_tap
        description: Whether a tap after the cut-off lifts it to the minimum amount, and so counts.
      - {name: passes_currency, description: Whether its currency is allowed.}
      - {name: currency_value, description: Its currency.}
      - {name: passes_features, description: Whether its features are allowed.}
      - {name: features_value, description: The features that were looked at.}
      - {name: passes_coupon_type, description: Whether its coupon type is allowed.}
      - {name: coupon_type_value, description: Its coupon type.}
      - {name: passes_first_settlement, description: Whether it settles in time.}
      - {name: first_settlement_value, description: Its first settlement.}
      - {name: first_settlement_limit, description: The last day allowed.}
      - {name: passes_redemption, description: Whether it is not redeemed too soon.}
      - {name: redemption_value, description: "When, or whether, it is redeemed."}
      - {name: redemption_limit, description: The day that it must outlive.}
      - {name: passes_price, description: Whether it has a price that the index can use.}
      - {name: price_value, description: The day of its last good price.}
      - {name: passes_amount, description: Whether it is large enough.}
      - {name: amount_value, description: Its amount.}
      - {name: amount_limit, description: The least amount allowed.}
      - {name: passes_rating, description: Whether it is rated well enough.}
      - {name: rating_value, description: Its composite notch. AAA is 1.}
      - {name: rating_limit, description: The worst notch allowed.}
      - {name: passes_rating_update, description: Whether it still is at the cut-off for ratings.}
      - {name: rating_update_value, description: Its composite notch then.}
      - {name: rating_update_limit, description: The worst notch allowed.}
      - {name: age_value, description: The day from which its age counts.}
      - {name: maturity_value, description: Its maturity.}
      - name: is_investable
        description: Whether it passes the rules that come before any ranking or relaxing.
      - {name: age_limit, description: The earliest such day allowed.}
      - {name: maturity_limit, description: The day that its maturity is compared with.}
      - {name: max_age_years, description: The greatest age allowed. Null for any.}
      - name: min_years_to_maturity
        description: The least life left, at the step of the ladder that was used.
      - {name: passes_age, description: Whether it is young enough.}
      - {name: passes_maturity, description: Whether it matures late enough.}
      - {name: meets_rules, description: "Whether it passes every rule, the custom ones too."}
      - name: override
        description: "What an approved override does here: add, remove or keep. Null for none."
      - name: is_eligible
        description: The final verdict, after any override.
        data_tests: [not_null]
  - name: covered_members
    description: >
      One row for each review and bond. Prices and analytics are those of the review's day, or of the last
      business day for the final list. Accrued interest is that of the month's last calendar day.
    data_tests:
      - unique_rows:
          arguments:
            grain: [review_date, index_id, bond_id]
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - name: event
        description: The review event that makes the list, such as a preview or the rebalance.
      - {name: rebalance_date, description: The day after whose close the list is held.}
      - {name: index_id, description: "The headline's id, or a sub-index's."}
      - {name: bond_id, description: The bond's identifier.}
      - {name: issuer, description: The issuer's name.}
      - {name: sector, description: The bond's sector.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: max_age_years, description: The greatest age allowed. Null for any.}
      - name: min_years_to_maturity
        description: The least life left, at the step of the ladder that was used.
      - {name: previous_amount, description: Its amount in the final list before.}
      - {name: is_entrant, description: Whether the final list before lacks it.}
      - {name: quote_date, description: The day of its last good price.}
      - {name: bid, description: The verified clean bid.}
      - {name: ask, description: The verified clean ask.}
      - {name: is_flat, description: Whether it trades without accrued interest.}
      - {name: accrued, description: "Accrued interest, on 100 of face."}
      - {name: ex_dividend_coupon, description: "The coming coupon while the bond is ex-dividend, else 0."}
      - {name: factor, description: The share of the original face that is outstanding.}
      - {name: index_ratio, description: "A linker's index ratio, else 1."}
      - {name: fx_rate, description: The index's currency for one unit of the bond's.}
      - {name: settlement_date, description: The day on which the rebalance settles.}
      - {name: yield, description: Its yield at the bid.}
      - {name: macaulay_duration, description: "Its Macaulay duration, in years."}
      - {name: modified_duration, description: Its modified duration.}
      - {name: convexity, description: Its convexity.}
      - {name: yield_is_bounded, description: Whether the yield stopped at a bound of the solver.}
      - {name: base_price, description: The clean price at which the index buys it.}
      - {name: xd, description: "0 if it joins ex-dividend, and so without its coming coupon, else 1."}
      - name: base_dirty_price
        description: The base price, with accrued interest and any coupon that the index is owed.
      - {name: base_value, description: "Its market value at the base price, before the caps."}
      - {name: uncapped_weight, description: Its share before the caps.}
      - name: weight
        description: The bond's share of its index, after any caps.
        data_tests: [sums_to_one]
      - {name: issuer_weight, description: "Its issuer's share of the index, after the caps."}
      - {name: cap_factor, description: What the caps multiply its amount by.}
