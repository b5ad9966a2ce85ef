{#
  For each review and key, the version of a row that a decision on a day could see: the latest dated one
  among those visible by then. `known_by` and `dated_by` are date columns of stg_reviews; `dated_by`
  defaults to `known_by`. Bonds have no date but known_on, so pass dated=false for them.
  Gives review_date and the relation's columns.
#}
{% macro as_at(relation, keys, known_by, dated_by=none, dated=true) -%}
    select
        reviews.review_date,
        versions.*
    from {{ ref('stg_reviews') }} as reviews
    inner join {{ relation }} as versions
        on versions.visible_on <= reviews.{{ known_by }}
        {% if dated -%} and versions.date <= reviews.{{ dated_by or known_by }} {%- endif %}
    qualify row_number() over (
        partition by reviews.review_date {%- for key in keys %}, versions.{{ key }}{% endfor %}
        order by {% if dated %}versions.date desc, {% endif %}versions.known_on desc, versions.load_id desc
    ) = 1
{%- endmacro %}
