models:
  - name: int_linkers__facts
    description: One row for each review and unmatured bond, with what was known of it on Selection Day.
  - name: int_linkers__selected
    description: One row for each review, index and eligible linker. The break-even index comes later.
  - name: int_linkers__held
    description: The same, and the bonds that an index with nothing eligible keeps, marked `is_kept`.
  - name: int_linkers__nominals
    description: >
      One row for each review and linker of the headline, with its issuer's investable nominal that is
      closest in maturity. Ties go to the lower bond_id.
  - name: int_linkers__breakeven
    description: One row for each review and nominal, in the amount that matches its linkers' market value.
  - name: int_linkers__lists
    description: One row for each review, index and bond, the break-even index included.
  - name: int_linkers__entrants
    description: The rows of those lists that the final list before lacks.
