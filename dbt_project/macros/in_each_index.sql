{#
  Each row of `relation` (review_date, sub_indices, ...) once for each index that holds it: the headline and
  its sub-indices. The rows gain `listed_in`, that index's id.
#}
{% macro in_each_index(relation) -%}
    select
        held.*,
        unnest(string_split(
            concat(reviews.rulebook_id, replace(' ' || held.sub_indices, ' ', ' ' || reviews.rulebook_id)), ' '
        )) as listed_in
    from {{ relation }} as held
    inner join {{ ref('stg_reviews') }} as reviews on held.review_date = reviews.review_date
{%- endmacro %}
