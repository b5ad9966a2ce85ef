selectors:
  - name: one_family
    description: >
      The marts of one family, and all that they read. The sources hold one rulebook's settings, so no two
      families can be built together. Choose one with --vars '{family: linkers}'.
    default: true
    definition:
      method: fqn
      value: "indexmill.marts.{{ var('family', 'general') }}"
      parents: true
      indirect_selection: cautious
