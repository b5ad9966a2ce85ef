models:
  - name: floaters_candidates
    description: One row for each review and note known by its cut-off, with every rule's value and verdict.
    data_tests:
      - unique_rows:
          arguments:
            grain: [review_date, bond_id]
  - name: floaters_members
    description: >
      One row for each review and member. `amount` is the original face and `cutoff_weight` the capped
      weight, both at the cut-off. `weight` applies the cap factor to the prices of the review's own day.
    data_tests:
      - unique_rows:
          arguments:
            grain: [review_date, index_id, bond_id]
      - sums_to_one:
          arguments:
            column_name: weight
