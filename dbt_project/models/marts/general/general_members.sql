{% set attributes = declared_attributes() %}

with unclassed as (
    select
        review_date,
        bond_id,
        string_agg(field, ', ' order by field) as fields
    from {{ ref('int_general__groups') }}
    where class is null
    group by review_date, bond_id
),

bonds as (
    select
        base_values.*,
        weights.cap_factor,
        weights.cap_multiple,
        weights.capped_weight as headline_weight,
        {% if 'sector' not in attributes -%}
            facts.sector,
        {% endif -%}
        {% for name, type in attributes.items() -%}
            try_cast(json_extract_string(facts.attributes, '{{ name }}') as {{ type }}) as "{{ name }}",
        {% endfor -%}
        unclassed.fields as outside_caps
    from {{ ref('int_general__base_values') }} as base_values
    inner join {{ ref('int_general__weights') }} as weights
        on base_values.review_date = weights.review_date and base_values.bond_id = weights.bond_id
    inner join {{ ref('int_general__facts') }} as facts
        on base_values.review_date = facts.review_date and base_values.bond_id = facts.bond_id
    left join unclassed
        on base_values.review_date = unclassed.review_date and base_values.bond_id = unclassed.bond_id
),

totals as (
    select
        lists.review_date,
        lists.index_id,
        {{ exact_sum('bonds.size') }} as size,
        {{ exact_sum('bonds.base_value * bonds.cap_factor') }} as capped_value
    from {{ ref('int_general__lists') }} as lists
    inner join bonds on lists.review_date = bonds.review_date and lists.bond_id = bonds.bond_id
    group by lists.review_date, lists.index_id
),

entrants as (
    {{ entrants(ref('int_general__lists')) }}
)

select
    lists.review_date,
    reviews.event,
    reviews.rebalance_date,
    lists.index_id,
    bonds.* exclude (review_date, index_id, size, headline_weight),  -- noqa: RF02
    reviews.cash = 'held' as holds_cash,
    entrants.bond_id is not null as is_entrant,
    bonds.size / totals.size as uncapped_weight,
    if(
        lists.index_id = bonds.index_id,
        bonds.headline_weight,
        bonds.base_value * bonds.cap_factor / totals.capped_value
    ) as weight
from {{ ref('int_general__lists') }} as lists
inner join bonds on lists.review_date = bonds.review_date and lists.bond_id = bonds.bond_id
inner join {{ ref('stg_reviews') }} as reviews on lists.review_date = reviews.review_date
inner join totals on lists.review_date = totals.review_date and lists.index_id = totals.index_id
left join entrants
    on
        lists.review_date = entrants.review_date
        and lists.index_id = entrants.index_id
        and lists.bond_id = entrants.bond_id
