{% set kinds = ['ig', 'issuer', 'reference', 'maturity'] %}

with bands as (
    {{ maturity_bands() }}
),

-- A bond's suffix under each kind of sub-index, or null if it is in none of that kind.
classed as (
    select
        bonds.review_date,
        bonds.bond_id,
        bonds.amount_value as amount,
        reviews.rulebook_id,
        if(bonds.investment_grade_ratings >= reviews.min_investment_grade_ratings, 'ig', null) as of_ig,
        'issuer_' || lower(bonds.country_value) as of_issuer,
        'reference_' || lower(bonds.inflation_index_value) as of_reference,
        'maturity_' || bands.band as of_maturity
    from {{ ref('linkers_candidates') }} as bonds
    inner join {{ ref('stg_reviews') }} as reviews on bonds.review_date = reviews.review_date
    left join bands on {{ in_band('bands', 'bonds', 'maturity_value') }}
    where bonds.is_eligible
),

-- The headline has no kinds, a plain sub-index one, and a crossed one several.
slicings as (
    select distinct string_split(unnest(list_append(publish || crossed, '')), ' ') as kinds
    from {{ ref('stg_reviews') }}
),

-- Bonds are many and their classes few, so ids are made once for each combination of classes.
combinations as (
    select distinct * exclude (review_date, bond_id, amount) from classed
),

named as (
    select
        combinations.*,
        list_transform(slicings.kinds, lambda kind: case kind  -- noqa: RF02
            {% for kind in kinds -%}
                when '{{ kind }}' then combinations.of_{{ kind }}
            {% endfor -%}
            when 'mid' then 'mid'
            when '' then ''
        end) as parts,
        rtrim(combinations.rulebook_id || '.' || array_to_string(parts, '_'), '.') as index_id
    from combinations
    cross join slicings
    where list_count(parts) = len(parts)
)

select
    classed.review_date,
    named.index_id,
    classed.bond_id,
    classed.amount
from classed
inner join named
    on
        classed.rulebook_id = named.rulebook_id
        {% for kind in kinds -%}
            and classed.of_{{ kind }} is not distinct from named.of_{{ kind }}
        {% endfor %}
