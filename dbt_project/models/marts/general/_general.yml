models:
  - name: general_candidates
    description: >
      One row for each review and unmatured bond, with each rule's verdict (`passes_*`) and what it compared.
      A null limit is a rule that is not set. `sub_indices` are those that it joins if it is eligible.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: issuer, description: The issuer's name.}
      - name: sub_indices
        description: The suffixes of the sub-indices that it joins if it is eligible, between spaces.
      - {name: has_limits_to_stay, description: Whether it is judged by the easier limits of a member.}
      - {name: passes_currency, description: Whether its currency is allowed.}
      - {name: currency_value, description: Its currency.}
      - {name: currency_limit, description: The currencies allowed.}
      - {name: passes_coupon_type, description: Whether its coupon type is allowed.}
      - {name: coupon_type_value, description: Its coupon type.}
      - {name: coupon_type_limit, description: The types allowed.}
      - {name: passes_asset_class, description: Whether it is of the index's asset class.}
      - {name: asset_class_value, description: What says its asset class.}
      - {name: passes_filters, description: Whether it passes every filter.}
      - {name: filters_value, description: "What it has, in each field that fails."}
      - {name: filters_limit, description: What those filters ask for.}
      - {name: passes_first_settlement, description: Whether it settles in time.}
      - {name: first_settlement_value, description: Its first settlement.}
      - {name: first_settlement_limit, description: The last day allowed.}
      - {name: passes_redemption, description: Whether it is not redeemed too soon.}
      - {name: redemption_value, description: "When, or whether, it is redeemed."}
      - {name: redemption_limit, description: The day that it must outlive.}
      - {name: passes_bullet, description: "Whether it does not sink, or the index admits sinkers."}
      - {name: bullet_value, description: The day of its first sinking payment.}
      - {name: performing_value, description: "Why it fails, if it does."}
      - {name: passes_performing, description: Whether it is neither flat nor in default.}
      - {name: price_limit, description: The earliest such day allowed.}
      - {name: passes_price, description: Whether it has a price that the index can use.}
      - {name: price_value, description: The day of its last good price.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: amount_after_sinks, description: "The amount less what has sunk, if the index admits sinkers."}
      - {name: outstanding, description: "The amount after sinks, in the index's currency."}
      - {name: amount_value, description: Its amount.}
      - {name: amount_limit, description: The least amount allowed.}
      - {name: passes_amount, description: Whether it is large enough.}
      - {name: rating_limit, description: The worst notch allowed.}
      - {name: passes_rating, description: Whether it is rated well enough.}
      - {name: rating_value, description: Its composite notch. AAA is 1.}
      - {name: best_rating_limit, description: The best notch allowed.}
      - {name: passes_best_rating, description: Whether it is not rated too highly.}
      - {name: best_rating_value, description: Its composite notch.}
      - {name: maturity_limit, description: The day that its maturity is compared with.}
      - {name: passes_maturity, description: Whether it matures late enough.}
      - {name: maturity_value, description: Its maturity.}
      - {name: max_maturity_limit, description: The latest maturity allowed.}
      - {name: passes_max_maturity, description: Whether it does not have too much life left.}
      - {name: max_maturity_value, description: Its maturity.}
      - {name: life_at_issue_limit, description: The earliest maturity allowed.}
      - {name: passes_life_at_issue, description: Whether it was long enough at issue.}
      - {name: life_at_issue_value, description: Its maturity.}
      - {name: age_limit, description: The earliest such day allowed.}
      - {name: passes_age, description: Whether it is young enough.}
      - {name: age_value, description: The day from which its age counts.}
      - {name: tilt_value, description: What its size is multiplied by.}
      - {name: passes_tilt, description: Whether its tilt is above 0.}
      - {name: rank_limit, description: How many of the largest bonds are taken. Null for all.}
      - name: is_investable
        description: Whether it passes the rules that come before any ranking or relaxing.
      - {name: rank_value, description: Its place by amount outstanding.}
      - {name: passes_rank, description: Whether it is among the largest.}
      - name: override
        description: "What an approved override does here: add, remove or keep. Null for none."
      - name: is_eligible
        description: The final verdict, after any override.
        data_tests: [not_null]
  - name: general_members
    description: >
      One row for each review, index and bond. Every index holds amount x cap_factor, bought at base_price.
      Prices are those of the list's day, and accrued interest that of the rebalance's settlement date.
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
      - {name: currency, description: The bond's currency.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: tilt, description: What its size is multiplied by.}
      - {name: bid, description: The verified clean bid.}
      - {name: ask, description: The verified clean ask.}
      - {name: accrued, description: "Accrued interest, on 100 of face."}
      - {name: ex_dividend_coupon, description: "The coming coupon while the bond is ex-dividend, else 0."}
      - {name: share_at_ask, description: The share of its amount that is bought at the ask.}
      - {name: base_price, description: The clean price at which the index buys it.}
      - {name: xd, description: "0 if it joins ex-dividend, and so without its coming coupon, else 1."}
      - name: base_dirty_price
        description: The base price, with accrued interest and any coupon that the index is owed.
      - {name: factor, description: The share of the original face that is outstanding.}
      - {name: index_ratio, description: "A linker's index ratio, else 1."}
      - {name: fx_rate, description: The index's currency for one unit of the bond's.}
      - {name: base_value, description: "Its market value at the base price, before the caps."}
      - {name: cap_factor, description: What the caps multiply its amount by.}
      - {name: cap_multiple, description: "What the caps had to be multiplied by to have a solution, or 1."}
      - {name: sector, description: The bond's sector.}
      - {name: outside_caps, description: The capped fields in which it has no value.}
      - {name: holds_cash, description: Whether the index holds its cash until the next rebalance.}
      - {name: is_entrant, description: Whether the final list before lacks it.}
      - {name: uncapped_weight, description: Its share before the caps.}
      - name: weight
        description: The bond's share of its index, after any caps.
        data_tests: [sums_to_one]
  - name: general_projection
    description: One row for each projected review and index, comparing its list with the one that is held.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: rebalance_date, description: The day after whose close the list is held.}
      - {name: index_id, description: "The headline's id, or a sub-index's."}
      - {name: bond_count, description: The members of the projected list.}
      - {name: joiners, description: The bonds that would join.}
      - {name: leavers, description: The bonds that would leave.}
      - {name: held_duration, description: The modified duration of the list that is held.}
      - {name: projected_duration, description: The modified duration of the projected list.}
      - {name: duration_change, description: The second less the first.}
