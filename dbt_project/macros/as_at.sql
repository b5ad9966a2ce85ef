{#
  For each review and key, the version of a row that a decision on a day could see: the latest dated one
  among those visible by then. `known_by` and `dated_by` are date columns of stg_reviews; `dated_by`
  defaults to `known_by`. Bonds have no date but known_on, so pass dated=false for them.
  Gives review_date and the relation's columns.
#}
{% macro as_at(relation, keys, known_by, dated_by=none, dated=true) -%}
    with as_at_spans as ({{ version_spans(relation, keys, dated) }})

    select
        reviews.review_date,
        versions.* exclude (precedence, in_force_from, in_force_until)
    from {{ ref('stg_reviews') }} as reviews
    {% if dated_by is none -%}
    inner join as_at_spans as versions on {{ in_force_on('versions', 'reviews.' ~ known_by) }}
    {%- else -%}
    -- With two dates, a span only rules versions out. The few that remain are compared with the later ones.
    inner join as_at_spans as versions
        on versions.visible_on <= reviews.{{ known_by }}
        and versions.in_force_until > least(reviews.{{ known_by }}, reviews.{{ dated_by }})
        and versions.date <= reviews.{{ dated_by }}
    anti join as_at_spans as later
        on later.precedence > versions.precedence
        and later.visible_on <= reviews.{{ known_by }}
        and later.date <= reviews.{{ dated_by }}
        {%- for key in keys %} and later.{{ key }} = versions.{{ key }}{% endfor %}
    {%- endif %}
{%- endmacro %}

{#
  Each version with the days on which it is the latest of its key: from in_force_from to the day before
  in_force_until. Ranking the versions once spares ranking them again for each of hundreds of reviews.
#}
{% macro version_spans(relation, keys, dated=true) -%}
    select
        *,
        row_number() over by_precedence as precedence,
        {{ 'greatest(visible_on, date)' if dated else 'visible_on' }} as in_force_from,
        coalesce(
            min(in_force_from) over (by_precedence rows between 1 following and unbounded following),
            date 'infinity'
        ) as in_force_until
    from {{ relation }}
    window by_precedence as (
        partition by {{ keys | join(', ') }} order by {% if dated %}date, {% endif %}known_on, load_id
    )
{%- endmacro %}

{% macro in_force_on(spans, day) -%}
    {{ spans }}.in_force_from <= {{ day }} and {{ spans }}.in_force_until > {{ day }}
{%- endmacro %}

{#
  After `join`: for rows of `valuations` and `reviews`, the bond's version that is in force at the cut-off.
  It finds what as_at would, without first making a row for every review and version.
#}
{% macro version_at_cutoff(relation, name, dated=true) -%}
    ({{ version_spans(relation, ['bond_id'], dated) }}) as {{ name }}
        on valuations.bond_id = {{ name }}.bond_id and {{ in_force_on(name, 'reviews.cutoff') }}
{%- endmacro %}

{# Each key's days, cut into spans at every date in the column `day`. #}
{% macro spans_between(relation, key, day) -%}
    select
        {{ key }},
        {{ day }} as in_force_from,
        lead({{ day }}, 1, date 'infinity') over (partition by {{ key }} order by {{ day }}) as in_force_until
    from (select distinct {{ key }}, {{ day }} from {{ relation }}) as changes
{%- endmacro %}
