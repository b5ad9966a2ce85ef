# The sources hold one rulebook's settings, so each selector builds one family: its marts, and all that they read.
selectors:
  - name: one_family
    description: What a plain `dbt build` takes. That is the general family, unless the variable `family` names another.
    default: true
    definition: &family
      method: fqn
      value: "indexmill.marts.{{ var('family', 'general') }}"
      parents: true
      indirect_selection: cautious
  - {name: general, definition: {<<: *family, value: indexmill.marts.general}}
  - {name: covered, definition: {<<: *family, value: indexmill.marts.covered}}
  - {name: floaters, definition: {<<: *family, value: indexmill.marts.floaters}}
  - {name: linkers, definition: {<<: *family, value: indexmill.marts.linkers}}
  - {name: rmbs, definition: {<<: *family, value: indexmill.marts.rmbs}}
  - {name: veqtor, definition: {<<: *family, value: indexmill.marts.veqtor}}
