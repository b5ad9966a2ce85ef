name: indexmill
profile: indexmill
# The pipeline installs the workspace's own package here.
packages-install-path: "{{ env_var('INDEXMILL_DBT_PACKAGES', 'dbt_packages') }}"

flags:
  send_anonymous_usage_stats: false
  use_colors: false

models:
  indexmill:
    +materialized: table
    staging:
      +materialized: view

seeds:
  indexmill:
    samples:
      +enabled: "{{ (target.name == 'sample') | as_bool }}"
