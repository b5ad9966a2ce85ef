indexmill:
  target: sample
  outputs:
    # For plain dbt, on the synthetic seeds.
    sample:
      type: duckdb
      attach:
        - {path: .sample.duckdb, alias: work}
      database: work
      threads: 1
    # For the pipeline, which fills the `run` sources. It builds in memory, attached to a private file.
    scratch:
      type: duckdb
      path: "{{ env_var('INDEXMILL_SCRATCH', 'target') }}/scratch.duckdb"
      attach:
        - {path: ":memory:", alias: work}
      database: work
      threads: 1
