models:
  - name: int_covered__taps
    description: >
      One row for each bond, span of days over which its known amounts stay the same, and dated amount that
      a review can meet, with the last large tap up to that date.
  - name: int_covered__amounts
    description: One row for each review and bond, with its amount and its last large tap.
  - name: int_covered__facts
    description: One row for each review and bond, with what was known of it by each deadline.
  - name: int_covered__screened
    description: One row for each review and bond, with the verdict of each rule that is never relaxed.
    config:
      # The candidates hold all of its columns, and they are many.
      materialized: view
  - name: int_covered__ladder
    description: One row for each review, with the first sufficient limits on age (null if none) and tenor.
  - name: int_covered__base_values
    description: One row for each review and eligible bond, at its bid, ask or blended price.
  - name: int_covered__issuers
    description: One row for each review and issuer, after the cap on single issuers.
  - name: int_covered__issuer_weights
    description: One row for each review and issuer, after the cap on large issuers together.
