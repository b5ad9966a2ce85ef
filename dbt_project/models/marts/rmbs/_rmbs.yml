models:
  - name: rmbs_candidates
    description: >
      One row for each review and bond of the universe, with each rule's verdict (`passes_*`), an eligible
      bond's rank by balance in its level-3 sector, and whether that makes it `is_selected`.
    data_tests:
      - unique_rows:
          arguments:
            grain: [review_date, bond_id]
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: issuer, description: The issuer's name.}
      - {name: collateral_rate, description: Whether a mortgage bond's loans are fixed or hybrid_arm.}
      - {name: level_3_sector, description: "Its sector, collateral rate and vintage together."}
      - {name: balance, description: Original face times the factor at the cut-off.}
      - {name: passes_currency, description: Whether its currency is allowed.}
      - {name: currency_value, description: Its currency.}
      - {name: passes_country, description: Whether its country is allowed.}
      - {name: country_value, description: Its country.}
      - {name: passes_asset_class, description: Whether it is of the index's asset class.}
      - {name: asset_class_value, description: What says its asset class.}
      - {name: asset_class_limit, description: The feature required.}
      - {name: passes_features, description: Whether its features are allowed.}
      - {name: features_value, description: The features that were looked at.}
      - {name: passes_coupon_type, description: Whether its coupon type is allowed.}
      - {name: coupon_type_value, description: Its coupon type.}
      - {name: passes_priced_since, description: Whether it has been priced for long enough.}
      - {name: priced_since_value, description: The day of its first good price.}
      - {name: priced_since_limit, description: The latest such day allowed.}
      - {name: passes_bid, description: Whether its bid at the cut-off is within the bounds.}
      - {name: bid_value, description: That bid.}
      - {name: bid_limit, description: "The upper bound if it is reached, else the lower."}
      - {name: passes_amount, description: Whether it is large enough.}
      - {name: amount_value, description: Its amount.}
      - {name: passes_redemption, description: Whether it is not redeemed too soon.}
      - {name: redemption_value, description: "When, or whether, it is redeemed."}
      - {name: redemption_limit, description: The day that it must outlive.}
      - {name: passes_factor, description: Whether some of it is outstanding.}
      - {name: factor_value, description: Its factor at the cut-off.}
      - {name: passes_vintage, description: Whether its vintage is allowed.}
      - {name: vintage_value, description: Its vintage.}
      - {name: passes_sector, description: Whether its sector is allowed.}
      - {name: sector_value, description: Its sector.}
      - {name: passes_seniority, description: Whether its sector allows its seniority.}
      - {name: seniority_value, description: Its seniority.}
      - name: passes_current_pay_factor
        description: Whether its factor is in range, where the sector asks that.
      - {name: current_pay_factor_value, description: Its factor at the cut-off.}
      - {name: current_pay_factor_limit, description: "The upper bound if it is passed, else the lower."}
      - {name: recent_principal_limit, description: The earliest such day allowed.}
      - name: passes_recent_principal
        description: Whether it paid principal lately, where the sector asks that.
      - {name: recent_principal_value, description: The day on which it last did.}
      - name: is_eligible
        description: Whether it passes every rule, the custom ones too.
        data_tests: [not_null]
      - {name: sector_rank, description: An eligible bond's rank by balance in its level-3 sector.}
      - name: percent_covered_by_larger
        description: The share of that sector's balance that larger bonds make up.
      - name: is_within_coverage
        description: Whether the sector needs it, to reach its coverage or its least number of bonds.
      - name: override
        description: "What an approved override does here: add, remove or keep. Null for none."
      - {name: is_selected, description: "The final verdict, after the coverage and any override."}
  - name: rmbs_members
    description: >
      One row for each review, index and bond. `amount` is original face. Each list is weighted at its own
      day's factors and at `base_price`: the ask for an entrant, else the bid.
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
      - {name: sector, description: The bond's sector.}
      - {name: is_entrant, description: Whether the final list before lacks it.}
      - {name: base_price, description: The clean price at which the index buys it.}
      - {name: quote_date, description: The day of its last good price.}
      - {name: bid, description: The verified clean bid.}
      - {name: ask, description: The verified clean ask.}
      - {name: coupon, description: "The coupon, in percent a year."}
      - {name: yield, description: Its yield at the bid.}
      - {name: accrued, description: "Accrued interest, on 100 of face."}
      - {name: factor, description: The share of the original face that is outstanding.}
      - {name: base_value, description: "Its market value at the base price, before the caps."}
      - name: weight
        description: The bond's share of its index, after any caps.
        data_tests: [sums_to_one]
      - {name: uncapped_weight, description: Its share before the caps.}
