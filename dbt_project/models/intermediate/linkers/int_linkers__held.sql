-- The break-even index and the sub-indices' mid versions are made from these lists.
{{ with_kept_bonds(
    ref('int_linkers__selected'), "index_id not like '%.breakeven' and index_id not like '%.%.mid'"
) }}
