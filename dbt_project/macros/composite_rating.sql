{#
  For each review and rated entity, as at the date column `known_by` of stg_reviews: review_date, entity,
  notch and is_default. The notch is null once every agency has withdrawn. One agency's default rating sets
  is_default. `method` is an expression that gives mean, middle, lowest or highest.
#}
{% macro composite_rating(known_by, method="'mean'") -%}
    select reviews.review_date, composites.entity, composites.notch, composites.is_default
    from {{ ref('stg_reviews') }} as reviews
    inner join ({{ composite_rating_spans(method) }}) as composites
        on {{ in_force_on('composites', 'reviews.' ~ known_by) }}
{%- endmacro %}

{# The same for each entity and span of days over which its ratings stand still. #}
{% macro composite_rating_spans(method="'mean'") -%}
    with agency_ratings as ({{ version_spans(ref('stg_ratings'), ['entity', 'agency']) }})

    select spans.entity, spans.in_force_from, spans.in_force_until, {{ combined_notches(method) }}
    from ({{ spans_between('agency_ratings', 'entity', 'in_force_from') }}) as spans
    inner join agency_ratings
        on spans.entity = agency_ratings.entity and {{ in_force_on('agency_ratings', 'spans.in_force_from') }}
    group by spans.entity, spans.in_force_from, spans.in_force_until
{%- endmacro %}

{#
  The same for each review and bond that first settles after `known_by` and by the rebalance. Agencies date a
  new issue's rating at its settlement, so it counts as soon as it is known.
#}
{% macro new_issue_rating(known_by, method="'mean'") -%}
    with announced as (
        select * from ({{ version_spans(ref('stg_bonds'), ['bond_id'], dated=false) }}) as versions
        where first_settlement > in_force_from
    ),

    latest as (
        select reviews.review_date, ratings.entity, ratings.notch
        from announced
        inner join {{ ref('stg_ratings') }} as ratings
            on announced.bond_id = ratings.entity and announced.first_settlement >= ratings.date
        inner join {{ ref('stg_reviews') }} as reviews
            on announced.first_settlement > reviews.{{ known_by }}
            and announced.first_settlement <= reviews.rebalance_date
        where {{ in_force_on('announced', 'reviews.cutoff') }} and ratings.visible_on <= reviews.{{ known_by }}
        qualify row_number() over (
            partition by reviews.review_date, ratings.entity, ratings.agency
            order by ratings.date desc, ratings.known_on desc, ratings.load_id desc
        ) = 1
    )

    select review_date, entity, {{ combined_notches(method) }}
    from latest
    group by review_date, entity
{%- endmacro %}

{# Aggregates over the agencies' notches. A half of the mean, and the middle of two, go to the worse. #}
{% macro combined_notches(method) -%}
    cast(
        case {{ method }}
            when 'mean' then (2 * sum(notch) + count(notch)) // (2 * count(notch))
            when 'middle' then if(count(notch) = 3, sum(notch) - min(notch) - max(notch), max(notch))
            when 'lowest' then max(notch)
            when 'highest' then min(notch)
        end as integer
    ) as notch,
    coalesce(max(notch) = 22, false) as is_default
{%- endmacro %}

{# A row of these macros as one number: one agency's default rating counts as a default, whatever the rest. #}
{% macro notch_or_default(composite) -%}
    if({{ composite }}.is_default, 22, {{ composite }}.notch)
{%- endmacro %}
