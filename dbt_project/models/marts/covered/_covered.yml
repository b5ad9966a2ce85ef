models:
  - name: covered_candidates
    description: >
      One row for each review and unmatured covered bond, with each rule's verdict (`passes_*`) and what it
      compared. `is_investable` covers the rules that are never relaxed. `max_age_years` (null: unlimited)
      and `min_years_to_maturity` are the step of the ladder that the review used.
    columns:
      - name: is_eligible
        data_tests: [not_null]
  - name: covered_members
    description: >
      One row for each review and bond. Prices and analytics are those of the review's day, or of the last
      business day for the final list. Accrued interest is that of the month's last calendar day.
    data_tests:
      - unique_rows:
          arguments:
            grain: [review_date, index_id, bond_id]
    columns:
      - name: weight
        data_tests: [sums_to_one]
