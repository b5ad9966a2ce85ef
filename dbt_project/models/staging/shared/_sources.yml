sources:
  - name: run
    description: >
      What the pipeline hands over for one run. Input tables hold every version of each row of the
      family's universe, with `load_id`, `line` and `visible_on`: the later of `known_on` and the first day
      calculated after the row was loaded. Read them through the `as_at` macro.
    tables:
      - name: bonds
      - name: amounts
      - name: ratings
      - name: events
      - name: remittances
      - name: attributes
      - name: reviews
        description: >
          One row for each list to make: review_date, event, rebalance_date, cutoff, is_final,
          previous_rebalance_date (null on the base date) and the family's own dates.
      - name: settings
        description: >
          One row, with rulebook_id, started_indices (those that had members before this run) and the
          rulebook's selection settings.
      - name: valuations
        description: Verified prices and bond maths, in the family's own columns.
      - name: overrides
        description: Approved overrides, by review_date and bond_id. `override` is add, remove or keep.
      - name: prior_members
        description: >
          The final list in force when the run starts: rebalance_date, index_id, bond_id, amount, weight
          and cap_factor.
