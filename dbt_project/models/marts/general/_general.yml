models:
  - name: general_candidates
    description: >
      One row for each review and unmatured bond, with each rule's verdict (`passes_*`) and what it compared.
      A null limit is a rule that is not set. `sub_indices` are those that it joins if it is eligible.
    columns:
      - name: is_eligible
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
      - name: weight
        data_tests: [sums_to_one]
