models:
  - name: int_linkers__facts
    description: One row for each review and unmatured bond, with what was known of it on Selection Day.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: bond_id, description: The bond's identifier.}
      - {name: issuer, description: The issuer's name.}
      - {name: issuer_type, description: Such as corporate or sovereign.}
      - {name: country, description: The country's two-letter code.}
      - {name: currency, description: The bond's currency.}
      - {name: coupon_type, description: "Such as fixed, zero, floating or inflation_linked."}
      - {name: inflation_index, description: The price index that a linker follows.}
      - {name: features, description: "A list of free words, such as covered or green."}
      - {name: first_settlement, description: The day on which the bond first settled.}
      - {name: maturity, description: The maturity date. A perpetual has 9999-12-31.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: cutoff_quote_date, description: The day of its last good price by the cut-off.}
      - {name: rebalance_settlement, description: The day on which the rebalance settles.}
      - {name: redeemed_on, description: "The day on which it is redeemed, as far as that is known."}
      - {name: investment_grade_ratings, description: How many agencies rate its issuer as investment grade.}
  - name: int_linkers__selected
    description: One row for each review, index and eligible linker. The break-even index comes later.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: index_id, description: "The headline's id, or a sub-index's."}
      - {name: bond_id, description: The bond's identifier.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
  - name: int_linkers__held
    description: The same, and the bonds that an index with nothing eligible keeps, marked `is_kept`.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: index_id, description: "The headline's id, or a sub-index's."}
      - {name: bond_id, description: The bond's identifier.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: is_kept, description: Whether it stays only because nothing was eligible.}
  - name: int_linkers__nominals
    description: >
      One row for each review and linker of the headline, with its issuer's investable nominal that is
      closest in maturity. Ties go to the lower bond_id.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: index_id, description: "The headline's id, or a sub-index's."}
      - {name: linker_id, description: A linker of the headline.}
      - {name: linker_amount, description: That linker's amount.}
      - {name: nominal_id, description: The nominal bond that it is matched with.}
  - name: int_linkers__breakeven
    description: One row for each review and nominal, in the amount that matches its linkers' market value.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: index_id, description: "The headline's id, or a sub-index's."}
      - {name: bond_id, description: The bond's identifier.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: is_kept, description: Whether it stays only because nothing was eligible.}
  - name: int_linkers__lists
    description: One row for each review, index and bond, the break-even index included.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: index_id, description: "The headline's id, or a sub-index's."}
      - {name: bond_id, description: The bond's identifier.}
      - {name: amount, description: "The face amount, before any factor or indexation."}
      - {name: is_kept, description: Whether it stays only because nothing was eligible.}
  - name: int_linkers__entrants
    description: The rows of those lists that the final list before lacks.
    columns:
      - {name: review_date, description: The day on which the list is made.}
      - {name: index_id, description: "The headline's id, or a sub-index's."}
      - {name: bond_id, description: The bond's identifier.}
