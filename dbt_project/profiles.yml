# Each run builds in a private scratch file, which the pipeline fills with the `run` sources.
indexmill:
  target: scratch
  outputs:
    scratch:
      type: duckdb
      path: "{{ env_var('INDEXMILL_SCRATCH', 'target') }}/scratch.duckdb"
      threads: 1
