{#
  For each review and rated entity, as at the date column `known_by` of stg_reviews: review_date, entity,
  notch and is_default. The notch is the agencies' mean, with a half rounded to the worse rating; it is null
  once every agency has withdrawn. One agency's default rating sets is_default.
#}
{% macro composite_rating(known_by) -%}
    select
        review_date,
        entity,
        cast((2 * sum(notch) + count(notch)) // (2 * count(notch)) as integer) as notch,
        coalesce(max(notch) = 22, false) as is_default
    from ({{ as_at(ref('stg_ratings'), ['entity', 'agency'], known_by) }}) as agency_ratings
    group by review_date, entity
{%- endmacro %}
