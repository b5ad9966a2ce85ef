models:
  - name: int_general__limits
    description: >
      One row for each review with the limits to enter, and another, marked `to_stay`, if members have easier
      ones.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: to_stay, description: Whether these are the easier limits of bonds that are members already.}
      - name: min_amount
        description: The least amount, by currency, or under `any` in the index's currency.
      - {name: worst_rating_notch, description: The worst rating allowed.}
      - {name: best_rating_notch, description: The best rating allowed.}
      - {name: min_months_to_maturity, description: The least life left.}
      - {name: max_age_years, description: The greatest age allowed. Null for any.}
      - {name: largest, description: How many of the largest bonds are taken. Null for all.}
      - {name: filters, description: "The filters' tests, as a list."}
  - name: int_general__conditions
    description: One row for each review, set of limits and test of a filter.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: to_stay, description: Whether these are the easier limits of bonds that are members already.}
      - {name: field, description: "The name of a field of the bond, or of an attribute."}
      - {name: test, description: "One of one_of, none_of, all_of, min and max."}
      - {name: operands, description: "What the field is compared with, as text."}
      - {name: or_empty, description: Whether an empty field passes.}
      - {name: ignores_case, description: Whether upper and lower case are alike.}
  - name: int_general__fields
    description: >
      One row for each version of a bond's terms and each field that a filter, a cap or a sub-index names.
      `words` is its value as text: none for an empty field, and several for features.
    columns:
      - {name: bond_id, description: The bond's identifier.}
      - {name: known_on, description: The day on which the market knew this version.}
      - {name: load_id, description: The load that brought this version.}
      - {name: field, description: "The name of a field of the bond, or of an attribute."}
      - {name: words, description: "The field's value, as a list of text."}
  - name: int_general__facts
    description: >
      One row for each review and unmatured bond. Terms, amounts, ratings and attributes are those known by
      the cut-off; prices, exchange rates and events are those of the list's day. `attributes` is a JSON object.
    data_tests:
      - unique_rows:
          arguments:
            grain: [review_date, bond_id]
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: known_on, description: The day on which the market knew this version.}
      - {name: load_id, description: The load that brought this version.}
      - {name: issuer, description: The issuer's name.}
      - {name: currency, description: The bond's currency.}
      - {name: coupon_type, description: "Such as fixed, zero, floating or inflation_linked."}
      - {name: sector, description: The bond's sector.}
      - {name: first_settlement, description: The day on which the bond first settled.}
      - {name: maturity, description: The maturity date. A perpetual has 9999-12-31.}
      - {name: attributes, description: "Its declared attributes, as a JSON object."}
      - {name: tilted_by, description: The value of the attribute that tilts the weights.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: bond_notch, description: "The bond's own composite rating, whatever its issuer's."}
      - {name: notch, description: "The composite rating, from 1 (AAA) to 22 (default)."}
      - {name: redeemed_on, description: "The day on which it is redeemed, as far as that is known."}
      - {name: first_sink, description: The day of its first known sinking payment.}
      - {name: settlement_date, description: The day on which the rebalance settles.}
      - {name: quote_date, description: The day of its last good price.}
      - {name: is_flat, description: Whether it trades without accrued interest.}
      - {name: factor, description: The share of the original face that is outstanding.}
      - {name: fx_rate, description: The index's currency for one unit of the bond's.}
  - name: int_general__failed_filters
    description: >
      One row for each review, set of limits and bond that fails a filter, with what was found and what was
      wanted.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: to_stay, description: Whether these are the easier limits of bonds that are members already.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: found, description: "What the bond has, in each field that fails."}
      - {name: wanted, description: What those filters ask for.}
  - name: int_general__classes
    description: >
      One row for each review and bond that is in a sub-index or a capped group. `sub_indices` has its
      suffixes between spaces, and `capped_groups` its class under each capped field.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - name: sub_indices
        description: The suffixes of the sub-indices that it joins if it is eligible, between spaces.
      - {name: capped_groups, description: Its class under each capped field.}
  - name: int_general__screened
    description: One row for each review, set of limits and bond, with every verdict but that of the ranking.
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
  - name: int_general__stayers
    description: One row for each review and bond that is a member already, if there are limits to stay.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
  - name: int_general__base_values
    description: >
      One row for each review and member, with the price paid. `xd` is 0 for a bond that joins ex-dividend,
      and so without its coming coupon. `size` is in proportion to its weight before the caps.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: index_id, description: "The headline's id, or a sub-index's."}
      - {name: bond_id, description: The bond's identifier.}
      - {name: sub_indices, description: The suffixes of the sub-indices that hold it.}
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
      - {name: size, description: A number in proportion to its weight before the caps.}
  - name: int_general__lists
    description: One row for each review, index and member.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: index_id, description: "The headline's id, or a sub-index's."}
      - {name: bond_id, description: The bond's identifier.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
  - name: int_general__groups
    description: One row for each review, member and capped field, with the member's class and the caps.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: issuer, description: The issuer's name.}
      - {name: size, description: A number in proportion to its weight before the caps.}
      - {name: bond_cap, description: The most that one bond may weigh.}
      - {name: issuer_cap, description: The most that one issuer may weigh.}
      - {name: field, description: "The name of a field of the bond, or of an attribute."}
      - {name: class, description: Its group under this field. Null if it has none.}
      - {name: cap, description: The most that one group may weigh.}
  - name: int_general__group_caps
    description: One row for each review and member of an index with group caps, with its weight under all caps.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: weight, description: "The bond's share of its index, after any caps."}
      - {name: cap_multiple, description: "What the caps had to be multiplied by to have a solution, or 1."}
  - name: int_general__weights
    description: >
      One row for each review and member, with its capped weight. `cap_multiple` is above 1 if the caps had to
      be raised.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: cap_multiple, description: "What the caps had to be multiplied by to have a solution, or 1."}
      - {name: capped_weight, description: "Its share of the headline, after the caps."}
      - {name: cap_factor, description: What the caps multiply its amount by.}
