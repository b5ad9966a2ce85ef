name: indexmill
profile: indexmill

flags:
  send_anonymous_usage_stats: false
  use_colors: false

models:
  indexmill:
    +materialized: table
    staging:
      +materialized: view
