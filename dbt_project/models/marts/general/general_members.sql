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

-- Bonds that are in the same sub-indices are added up first.
alike as (
    select
        base_values.review_date,
        base_values.sub_indices,
        sum({{ fixed_point('base_values.size') }}) as size,
        sum({{ fixed_point('base_values.base_value * weights.cap_factor') }}) as capped_value
    from {{ ref('int_general__base_values') }} as base_values
    inner join {{ ref('int_general__weights') }} as weights
        on base_values.review_date = weights.review_date and base_values.bond_id = weights.bond_id
    group by base_values.review_date, base_values.sub_indices
),

totals as (
    select
        review_date,
        listed_in,
        cast(sum(size) as double) as size,
        cast(sum(capped_value) as double) as capped_value
    from ({{ in_each_index('alike') }}) as listed
    group by review_date, listed_in
),

entrants as (
    {{ entrants(ref('int_general__lists')) }}
)

select
    lists.review_date,
    reviews.event,
    reviews.rebalance_date,
    lists.listed_in as index_id,
    lists.* exclude (review_date, index_id, listed_in, sub_indices, size, headline_weight),  -- noqa: RF02
    reviews.cash = 'held' as holds_cash,
    entrants.bond_id is not null as is_entrant,
    lists.size / totals.size as uncapped_weight,
    if(
        lists.listed_in = lists.index_id,
        lists.headline_weight,
        lists.base_value * lists.cap_factor / totals.capped_value
    ) as weight
from ({{ in_each_index('bonds') }}) as lists
left join {{ ref('stg_reviews') }} as reviews on lists.review_date = reviews.review_date
left join totals on lists.review_date = totals.review_date and lists.listed_in = totals.listed_in
left join entrants
    on
        lists.review_date = entrants.review_date
        and lists.listed_in = entrants.index_id
        and lists.bond_id = entrants.bond_id
