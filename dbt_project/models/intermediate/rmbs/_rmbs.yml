models:
  - name: int_rmbs__facts
    description: >
      One row for each review and bond of the universe: its terms, original face, bid, factor and last
      payment of principal, all as at the cut-off.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: issuer, description: The issuer's name.}
      - {name: country, description: The country's two-letter code.}
      - {name: currency, description: The bond's currency.}
      - {name: coupon_type, description: "Such as fixed, zero, floating or inflation_linked."}
      - {name: sector, description: The bond's sector.}
      - {name: collateral_rate, description: Whether a mortgage bond's loans are fixed or hybrid_arm.}
      - {name: vintage, description: The year of a mortgage bond's deal.}
      - {name: seniority, description: A mortgage bond's place in its deal.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: cutoff_bid, description: The verified bid at the cut-off.}
      - {name: cutoff_factor, description: The factor at the cut-off.}
      - {name: first_quote_date, description: The day of its first good price.}
      - {name: last_principal_date, description: The day on which it last paid principal.}
      - {name: redeemed_on, description: "The day on which it is redeemed, as far as that is known."}
      - {name: features, description: "A list of free words, such as covered or green."}
  - name: int_rmbs__eligibility
    description: One row for each review and bond, with each rule's verdict (`passes_*`) and what it compared.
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
      - {name: is_eligible, description: "Whether it passes every rule, the custom ones too."}
