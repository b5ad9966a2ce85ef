exposures:
  - name: list_files
    label: Preview, pro forma, rebalance and components files
    description: Each index's members, amounts and weights, as they are issued to its users.
    type: application
    maturity: high
    owner: &owner {name: Index operations}
    depends_on:
      - ref('covered_members')
      - ref('floaters_members')
      - ref('general_members')
      - ref('linkers_members')
      - ref('rmbs_members')
  - name: daily_files
    label: Levels, analytics and bonds files
    description: Python calculates them each day from the final lists, or from a strategy's signals.
    type: application
    maturity: high
    owner: *owner
    depends_on:
      - ref('covered_members')
      - ref('floaters_members')
      - ref('general_members')
      - ref('linkers_members')
      - ref('rmbs_members')
      - ref('veqtor_signals')
  - name: projection_files
    label: Projection files
    description: How each index's members and duration would change if it were rebalanced today.
    type: application
    maturity: high
    owner: *owner
    depends_on:
      - ref('general_projection')
  - name: explanations
    label: Explanations and the report
    description: Why each bond is in a list or out of it, rule by rule.
    type: dashboard
    maturity: high
    owner: *owner
    depends_on:
      - ref('covered_candidates')
      - ref('floaters_candidates')
      - ref('general_candidates')
      - ref('linkers_candidates')
      - ref('rmbs_candidates')
