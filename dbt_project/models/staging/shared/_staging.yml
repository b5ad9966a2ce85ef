models:
  - name: stg_reviews
    description: >
      One row for each review. Beside these columns it has the family's own dates, and a column for each of
      the rulebook's selection settings.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - name: event
        description: The review event that makes the list, such as a preview or the rebalance.
      - {name: rebalance_date, description: The day after whose close the list is held.}
      - {name: cutoff, description: The last day whose data the selection may use.}
      - name: is_final
        description: Whether the list is bought. The others are previews and pro forma lists.
      - {name: previous_rebalance_date, description: The day of the final list before. Null on the base date.}
      - {name: rulebook_id, description: The headline's id.}
      - {name: started_indices, description: The indices that had members before these reviews.}
  - name: stg_valuations
    description: >
      Verified prices and bond maths from Python, one row for each review and bond. Every bond family has
      the columns down to redeemed_on, and some of the rest. One with the prefix cutoff_ is the same figure on
      the cut-off. A strategy has one row for each close instead, with the last three columns.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: quote_date, description: The day of its last good price.}
      - {name: bid, description: The verified clean bid.}
      - {name: ask, description: The verified clean ask.}
      - {name: accrued, description: "Accrued interest, on 100 of face."}
      - {name: ex_dividend_coupon, description: "The coming coupon while the bond is ex-dividend, else 0."}
      - {name: factor, description: The share of the original face that is outstanding.}
      - {name: index_ratio, description: "A linker's index ratio, else 1."}
      - {name: fx_rate, description: The index's currency for one unit of the bond's.}
      - {name: is_flat, description: Whether it trades without accrued interest.}
      - {name: is_redeemed, description: Whether it has been redeemed by then.}
      - {name: redeemed_on, description: "The day on which it is redeemed, as far as that is known."}
      - {name: settlement_date, description: The day to which interest is accrued.}
      - {name: rebalance_settlement, description: The day on which the rebalance's trades settle.}
      - {name: dirty_price, description: "The bid with accrued interest, or 0 unless the list is projected."}
      - {name: yield, description: "The yield at the bid, in percent."}
      - {name: yield_is_bounded, description: Whether the price implies a yield beyond the solver's bounds.}
      - {name: macaulay_duration, description: "The Macaulay duration, in years."}
      - {name: modified_duration, description: "The modified duration, in years."}
      - {name: convexity, description: "The convexity, in years squared."}
      - {name: coupon, description: "A mortgage bond's current coupon, in percent a year."}
      - {name: held_share, description: What a removal of part of a note leaves of it.}
      - {name: first_quote_date, description: The day of its first good price.}
      - {name: last_principal_date, description: The last day by the cut-off on which it paid principal.}
      - {name: date, description: The day of a strategy's close.}
      - {name: equity_price, description: The equity index's price level.}
      - {name: implied_volatility, description: "The implied volatility, in percent."}
  - name: stg_bonds
    description: One row for each version of a bond's terms.
    columns:
      - {name: bond_id, description: The bond's identifier.}
      - {name: issuer, description: The issuer's name.}
      - {name: issuer_type, description: Such as corporate or sovereign.}
      - {name: country, description: The country's two-letter code.}
      - {name: currency, description: The bond's currency.}
      - {name: coupon_type, description: "Such as fixed, zero, floating or inflation_linked."}
      - {name: coupon, description: "The coupon, in percent a year."}
      - {name: frequency, description: "Coupons a year, or 0 for none."}
      - {name: day_count, description: The day count convention.}
      - {name: accrual_start, description: The day from which interest accrues.}
      - {name: first_coupon, description: "The first coupon date, if it is stated."}
      - {name: first_settlement, description: The day on which the bond first settled.}
      - {name: maturity, description: The maturity date. A perpetual has 9999-12-31.}
      - {name: known_on, description: The day on which the market knew this version.}
      - {name: features, description: "A list of free words, such as covered or green."}
      - {name: calendar, description: The calendar of its payments.}
      - {name: business_day_rule, description: How a payment date moves off a closed day.}
      - {name: ex_dividend_days, description: The length of the ex-dividend period.}
      - {name: reference_rate, description: The series that a floating coupon follows.}
      - {name: margin, description: The margin over the reference rate.}
      - {name: rate_method, description: How fixings become a coupon.}
      - {name: lookback_days, description: The business days by which fixings are observed early.}
      - {name: floor, description: The lowest rate of a floating coupon.}
      - {name: inflation_index, description: The price index that a linker follows.}
      - {name: base_cpi, description: That index's reference value at issue.}
      - {name: base_cpi_year, description: The base year in which base_cpi is stated.}
      - {name: sector, description: The bond's sector.}
      - {name: collateral_rate, description: Whether a mortgage bond's loans are fixed or hybrid_arm.}
      - {name: vintage, description: The year of a mortgage bond's deal.}
      - {name: seniority, description: A mortgage bond's place in its deal.}
      - {name: last_coupon, description: The last regular coupon date before an odd last period.}
      - {name: end_of_month, description: Whether coupons roll on month ends. Null if it is not stated.}
      - {name: coupon_basis, description: "Whether regular coupons are equal, or follow the day count."}
      - {name: yield_convention, description: How its market turns a price into a yield.}
      - {name: index_lag_months, description: The lag of the indexation. Null means 3.}
      - {name: lockout_days, description: The business days at a period's end for which the fixing is frozen.}
      - {name: float_from, description: The day on which a fixed coupon turns floating.}
      - {name: line, description: The row's line in the file that was loaded.}
      - {name: load_id, description: The load that brought this version.}
      - {name: visible_on, description: The first day on which a decision may see the row.}
  - name: stg_amounts
    description: One row for each version of a change in a bond's amount outstanding.
    columns:
      - {name: bond_id, description: The bond's identifier.}
      - {name: date, description: The day from which the row holds.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: known_on, description: The day on which the market knew this version.}
      - {name: line, description: The row's line in the file that was loaded.}
      - {name: load_id, description: The load that brought this version.}
      - {name: visible_on, description: The first day on which a decision may see the row.}
  - name: stg_events
    description: One row for each version of a call, sink or other event.
    columns:
      - {name: bond_id, description: The bond's identifier.}
      - {name: date, description: The day on which it takes effect.}
      - {name: event, description: "The kind of corporate action, such as call, sink or exchange."}
      - {name: price, description: "The price paid, for 100 of face."}
      - name: factor
        description: The share of face that is left, or for an exchange the new face for one of old.
      - {name: known_on, description: The day on which the market knew this version.}
      - {name: new_bond_id, description: The bond that an exchange gives.}
      - {name: line, description: The row's line in the file that was loaded.}
      - {name: load_id, description: The load that brought this version.}
      - {name: visible_on, description: The first day on which a decision may see the row.}
  - name: stg_attributes
    description: One row for each version of an attribute of a bond or an issuer.
    columns:
      - {name: entity, description: A bond's identifier or an issuer's name.}
      - {name: field, description: "The name of a field of the bond, or of an attribute."}
      - {name: date, description: The day from which the row holds.}
      - {name: value, description: "The attribute's value, as text. Null clears it."}
      - {name: known_on, description: The day on which the market knew this version.}
      - {name: line, description: The row's line in the file that was loaded.}
      - {name: load_id, description: The load that brought this version.}
      - {name: visible_on, description: The first day on which a decision may see the row.}
  - name: stg_remittances
    description: One row for each version of a trustee's report on a bond.
    columns:
      - {name: bond_id, description: The bond's identifier.}
      - {name: date, description: The day of the payment.}
      - {name: interest, description: "The interest paid, on 100 of original face."}
      - {name: principal, description: "The principal paid, on 100 of original face."}
      - {name: factor, description: The share of the original face that is left after it.}
      - {name: coupon, description: "The coupon that accrues next, in percent a year."}
      - {name: accrual_start, description: The day from which interest accrues.}
      - {name: known_on, description: The day on which the market knew this version.}
      - {name: line, description: The row's line in the file that was loaded.}
      - {name: load_id, description: The load that brought this version.}
      - {name: visible_on, description: The first day on which a decision may see the row.}
  - name: stg_ratings
    description: One row for each version of a rating action.
    columns:
      - {name: entity, description: A bond's identifier or an issuer's name.}
      - {name: agency, description: "One of sp, moodys and fitch."}
      - {name: date, description: The day from which the row holds.}
      - {name: rating, description: "The rating, on the agency's own scale."}
      - {name: known_on, description: The day on which the market knew this version.}
      - {name: line, description: The row's line in the file that was loaded.}
      - {name: load_id, description: The load that brought this version.}
      - {name: visible_on, description: The first day on which a decision may see the row.}
      - {name: notch, description: From 1 (AAA) to 22 (default). Null for a withdrawal.}
  - name: stg_overrides
    description: One row for each review and bond on which an approved override decides.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - name: override
        description: "What an approved override does here: add, remove or keep. Null for none."
  - name: stg_prior_members
    description: The final list in force when the run starts, one row for each index and bond.
    columns:
      - {name: rebalance_date, description: The day after whose close the list is held.}
      - {name: index_id, description: "The headline's id, or a sub-index's."}
      - {name: bond_id, description: The bond's identifier.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: weight, description: "The bond's share of its index, after any caps."}
      - {name: cap_factor, description: What the caps multiply its amount by. Null where the family has none.}
