models:
  - name: int_general__limits
    description: >
      One row for each review with the limits to enter, and another, marked `to_stay`, if members have easier
      ones.
  - name: int_general__conditions
    description: One row for each review, set of limits and test of a filter.
  - name: int_general__fields
    description: >
      One row for each version of a bond's terms and each field that a filter, a cap or a sub-index names.
      `words` is its value as text: none for an empty field, and several for features.
  - name: int_general__facts
    description: >
      One row for each review and unmatured bond. Terms, amounts, ratings and attributes are those known by
      the cut-off; prices, exchange rates and events are those of the list's day. `attributes` is a JSON object.
    data_tests:
      - unique_rows:
          arguments:
            grain: [review_date, bond_id]
  - name: int_general__failed_filters
    description: >
      One row for each review, set of limits and bond that fails a filter, with what was found and what was
      wanted.
  - name: int_general__classes
    description: >
      One row for each review and bond that is in a sub-index or a capped group. `sub_indices` has its
      suffixes between spaces, and `capped_groups` its class under each capped field.
  - name: int_general__screened
    description: One row for each review, set of limits and bond, with every verdict but that of the ranking.
  - name: int_general__stayers
    description: One row for each review and bond that is a member already, if there are limits to stay.
  - name: int_general__base_values
    description: >
      One row for each review and member, with the price paid. `xd` is 0 for a bond that joins ex-dividend,
      and so without its coming coupon. `size` is in proportion to its weight before the caps.
  - name: int_general__lists
    description: One row for each review, index and member.
  - name: int_general__groups
    description: One row for each review, member and capped field, with the member's class and the caps.
  - name: int_general__group_caps
    description: One row for each review and member of an index with group caps, with its weight under all caps.
  - name: int_general__weights
    description: >
      One row for each review and member, with its capped weight. `cap_multiple` is above 1 if the caps had to
      be raised.
