seeds:
  - name: rating_scale
    description: The three agencies' long-term ratings on one scale, where 10 is the last investment grade.
    config:
      column_types:
        rating: varchar
        notch: integer
