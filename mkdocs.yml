site_name: indexmill
strict: true
exclude_docs: |
  /tools/
  /examples/extension/
  __pycache__/
hooks: [docs/tools/site_hooks.py]
watch: [README.md]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# The pages load nothing from the network, and work when they are opened as files.
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, search.highlight, content.code.copy]
plugins:
  - search:
      # A dot divides words, so that a search for a key finds it under its block.
      separator: '[\s\-,:;=\[\]()"/]+|\.(?!\d)'
      pipeline: [stopWordFilter, trimmer]
  - offline
extra:
  generator: false
  polyfills: [assets/iframe-worker.js]
extra_css: [assets/manual.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.escapeall
  - toc: {permalink: true}

nav:
  - Overview: index.md
  - Start:
      - getting-started.md
      - walks/operations.md
      - walks/data-engineers.md
      - walks/auditors.md
      - glossary.md
      - install.md
  - Operations:
      - operations.md
      - airflow.md
      - many-indices.md
      - morning-page.md
      - verification.md
      - corrections.md
      - publication.md
      - transfers.md
      - reconciliation.md
      - cluster.md
      - upgrading.md
  - Data engineering:
      - inputs.md
      - rulebooks.md
      - your-own-index.md
      - backfilling.md
      - python.md
      - dbt.md
      - matching-an-administrator.md
      - extending.md
      - architecture.md
      - performance.md
  - Audit:
      - explain.md
      - audit.md
      - report.md
      - validation.md
  - Methodology:
      - general.md
      - derived.md
      - Eurozone inflation-linked: indices/eur_inflation_linked.md
      - Liquid euro covered: indices/eur_liquid_covered.md
      - US floating-rate: indices/us_ig_floating_rate.md
      - US non-agency RMBS: indices/us_non_agency_rmbs.md
      - VEQTOR: indices/veqtor.md
      - corporate-actions.md
      - conventions.md
      - analytics.md
      - calendars.md
  - Reference:
      - commands.md
      - reference/commands.md
      - reference/rulebook.md
