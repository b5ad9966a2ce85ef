models:
  - name: linkers_candidates
    description: >
      One row for each review and unmatured bond of the universe, with each rule's verdict (`passes_*`) and
      what it compared. `is_investable` covers the rules that a break-even nominal must pass too.
    columns:
      - name: is_eligible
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
      - name: weight
        data_tests: [sums_to_one]
