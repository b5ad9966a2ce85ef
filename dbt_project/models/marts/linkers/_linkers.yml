models:
  - name: linkers_candidates
    description: >
      One row for each review and unmatured bond of the universe, with each rule's verdict (`passes_*`) and
      what it compared. `is_investable` covers the rules that a break-even nominal must pass too.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: issuer, description: The issuer's name.}
      - {name: investment_grade_ratings, description: How many agencies rate its issuer as investment grade.}
      - {name: passes_coupon_type, description: Whether its coupon type is allowed.}
      - {name: coupon_type_value, description: Its coupon type.}
      - {name: passes_issuer_type, description: Whether its type of issuer is allowed.}
      - {name: issuer_type_value, description: Its type of issuer.}
      - {name: passes_country, description: Whether its country is allowed.}
      - {name: country_value, description: Its country.}
      - {name: passes_currency, description: Whether its currency is allowed.}
      - {name: currency_value, description: Its currency.}
      - {name: passes_inflation_index, description: Whether its inflation index is allowed.}
      - {name: inflation_index_value, description: Its inflation index.}
      - {name: fixed_base_value, description: "Why it fails, if it does."}
      - {name: passes_fixed_base, description: Whether its base index is never reset.}
      - {name: passes_settled, description: Whether it settled by the cut-off.}
      - {name: settled_value, description: Its first settlement.}
      - {name: settled_limit, description: The cut-off.}
      - {name: passes_amount, description: Whether it is large enough.}
      - {name: amount_value, description: Its amount.}
      - {name: amount_limit, description: The least amount allowed.}
      - {name: quoted_limit, description: The first day of that month.}
      - {name: passes_quoted, description: Whether it was priced in the cut-off's month.}
      - {name: quoted_value, description: The day of its last good price.}
      - {name: passes_redemption, description: Whether it is not redeemed too soon.}
      - {name: redemption_value, description: "When, or whether, it is redeemed."}
      - {name: redemption_limit, description: The day that it must outlive.}
      - {name: min_life_limit, description: The earliest maturity allowed.}
      - {name: passes_min_life, description: Whether it has enough life left.}
      - {name: min_life_value, description: Its maturity.}
      - {name: passes_maturity, description: Whether it matures late enough.}
      - {name: maturity_value, description: Its maturity.}
      - {name: maturity_limit, description: The day that its maturity is compared with.}
      - {name: meets_rules, description: "Whether it passes every rule, the custom ones too."}
      - name: is_investable
        description: Whether it passes the rules that a break-even nominal must pass too.
      - name: override
        description: "What an approved override does here: add, remove or keep. Null for none."
      - name: is_eligible
        description: The final verdict, after any override.
        data_tests: [not_null]
  - name: linkers_members
    description: >
      One row for each review, index and bond. Selection Day's list is weighted at that day's prices. The
      rebalance's list is final, and is weighted at `base_price`: the offer for an entrant.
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
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: is_kept, description: Whether it stays only because nothing was eligible.}
      - {name: has_nominal, description: Whether the break-even index matches it with a nominal bond.}
      - {name: is_entrant, description: Whether the final list before lacks it.}
      - name: is_first_list
        description: Whether this is the index's first list, which has no cost of entry.
      - {name: base_price, description: The clean price at which the index buys it.}
      - {name: accrued, description: "Accrued interest, on 100 of face."}
      - {name: index_ratio, description: "A linker's index ratio, else 1."}
      - {name: factor, description: The share of the original face that is outstanding.}
      - {name: base_value, description: "Its market value at the base price, before the caps."}
      - name: weight
        description: The bond's share of its index, after any caps.
        data_tests: [sums_to_one]
      - {name: uncapped_weight, description: Its share before the caps.}
      - {name: weight_percent, description: "The weight in percent, to three decimals."}
