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
      - name: is_eligible
        data_tests: [not_null]
  - name: rmbs_members
    description: >
      One row for each review, index and bond. `amount` is original face. Each list is weighted at its own
      day's factors and at `base_price`: the ask for an entrant, else the bid.
    data_tests:
      - unique_rows:
          arguments:
            grain: [review_date, index_id, bond_id]
    columns:
      - name: weight
        data_tests: [sums_to_one]
