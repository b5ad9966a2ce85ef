{#
  Each row of `relation` (review_date, sub_indices, ...) once for each index that holds it: the headline and
  its sub-indices. The rows gain `listed_in`, that index's id.
#}
{% macro in_each_index(relation) -%}
    select
        held.*,
        unnest(string_split(
            concat(rules.rulebook_id, replace(' ' || held.sub_indices, ' ', ' ' || rules.rulebook_id)), ' '
        )) as listed_in
    from {{ relation }} as held
    inner join {{ ref('stg_reviews') }} as rules on held.review_date = rules.review_date
{%- endmacro %}
