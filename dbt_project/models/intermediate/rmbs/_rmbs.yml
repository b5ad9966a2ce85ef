models:
  - name: int_rmbs__facts
    description: >
      One row for each review and bond of the universe: its terms, original face, bid, factor and last
      payment of principal, all as at the cut-off.
  - name: int_rmbs__eligibility
    description: One row for each review and bond, with each rule's verdict (`passes_*`) and what it compared.
