models:
  - name: int_covered__taps
    description: >
      One row for each bond, span of days over which its known amounts stay the same, and dated amount that
      a review can meet, with the last large tap up to that date.
    columns:
      - {name: bond_id, description: The bond's identifier.}
      - {name: in_force_from, description: The first day on which this is what is known.}
      - {name: in_force_until, description: The first day on which it no longer is.}
      - {name: min_tap_amount, description: The least increase that counts as a large tap.}
      - {name: date, description: The day from which the row holds.}
      - {name: next_date, description: The day of the next change of amount.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: last_tap, description: The day of its last large tap.}
  - name: int_covered__amounts
    description: One row for each review and bond, with its amount and its last large tap.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - name: is_late_tap
        description: Whether a tap after the cut-off lifts it to the minimum amount, and so counts.
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: last_tap, description: The day of its last large tap.}
  - name: int_covered__facts
    description: One row for each review and bond, with what was known of it by each deadline.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: issuer, description: The issuer's name.}
      - {name: currency, description: The bond's currency.}
      - {name: coupon_type, description: "Such as fixed, zero, floating or inflation_linked."}
      - {name: sector, description: The bond's sector.}
      - {name: features, description: "A list of free words, such as covered or green."}
      - {name: first_settlement, description: The day on which the bond first settled.}
      - {name: maturity, description: The maturity date. A perpetual has 9999-12-31.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - name: is_late_tap
        description: Whether a tap after the cut-off lifts it to the minimum amount, and so counts.
      - {name: aged_from, description: "Its first settlement, or its last large tap if that is later."}
      - {name: notch, description: "The composite rating, from 1 (AAA) to 22 (default)."}
      - {name: updated_notch, description: The composite rating at the later cut-off for ratings.}
      - {name: redeemed_on, description: "The day on which it is redeemed, as far as that is known."}
      - {name: quote_date, description: The day of its last good price.}
  - name: int_covered__screened
    description: One row for each review and bond, with the verdict of each rule that is never relaxed.
    config:
      # The candidates hold all of its columns, and they are many.
      materialized: view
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
  - name: int_covered__ladder
    description: One row for each review, with the first sufficient limits on age (null if none) and tenor.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: max_age_years, description: The greatest age allowed. Null for any.}
      - name: min_years_to_maturity
        description: The least life left, at the step of the ladder that was used.
  - name: int_covered__base_values
    description: One row for each review and eligible bond, at its bid, ask or blended price.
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
      - name: is_first_list
        description: Whether this is the index's first list, which has no cost of entry.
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
  - name: int_covered__issuers
    description: One row for each review and issuer, after the cap on single issuers.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: issuer, description: The issuer's name.}
      - {name: base_value, description: The market value of the issuer's bonds.}
      - {name: uncapped_weight, description: The issuer's share before the caps.}
      - {name: weight, description: The issuer's share after the cap on single issuers.}
  - name: int_covered__issuer_weights
    description: One row for each review and issuer, after the cap on large issuers together.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: issuer, description: The issuer's name.}
      - {name: base_value, description: The market value of the issuer's bonds.}
      - {name: uncapped_weight, description: The issuer's share before the caps.}
      - {name: weight, description: The issuer's share after both caps.}
