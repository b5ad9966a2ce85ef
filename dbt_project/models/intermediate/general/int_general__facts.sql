{% set rating_method = '(select any_value(rating_method) from ' ~ ref('stg_reviews') ~ ')' %}

with terms as (
    {{ as_at(ref('stg_bonds'), ['bond_id'], 'cutoff', dated=false) }}
),

amounts as (
    {{ as_at(ref('stg_amounts'), ['bond_id'], 'cutoff', 'rebalance_date') }}
),

ratings as (
    {{ composite_rating_spans(rating_method) }}
),

new_issues as (
    {{ new_issue_rating('cutoff', rating_method) }}
),

declared as (
    select *
    from {{ ref('stg_attributes') }}
    where field in (select unnest(json_keys(attribute_types)) from {{ ref('stg_reviews') }})  -- noqa: RF02
),

stated as (
    {{ as_at('declared', ['entity', 'field'], 'cutoff') }}
),

-- A bond's own value comes last, and so wins. If it is cleared, the issuer's holds again.
inherited as (
    select
        terms.review_date,
        terms.bond_id,
        stated.field,
        stated.value,
        1 as precedence
    from terms
    inner join stated on terms.review_date = stated.review_date and terms.issuer = stated.entity
    union all
    select
        review_date,
        entity as bond_id,
        field,
        value,
        2 as precedence
    from stated
    where value is not null
),

chosen as (
    select
        review_date,
        bond_id,
        field,
        arg_max(value, precedence) as value
    from inherited
    group by review_date, bond_id, field
),

attributes as (
    select
        review_date,
        bond_id,
        cast(to_json(map_from_entries(list((field, value) order by field))) as varchar) as attributes
    from chosen
    group by review_date, bond_id
),

settlements as (
    select
        review_date,
        max(settlement_date) as settlement_date
    from {{ ref('stg_valuations') }}
    group by review_date
),

sinks as (
    select
        reviews.review_date,
        events.bond_id,
        min(events.date) as first_sink
    from {{ ref('stg_reviews') }} as reviews
    inner join {{ ref('stg_events') }} as events on reviews.review_date >= events.visible_on
    where events.event = 'sink'
    group by reviews.review_date, events.bond_id
)

select
    terms.review_date,
    terms.bond_id,
    terms.known_on,
    terms.load_id,
    terms.issuer,
    terms.currency,
    terms.coupon_type,
    terms.sector,
    terms.first_settlement,
    terms.maturity,
    coalesce(attributes.attributes, '{}') as attributes,
    json_extract_string(attributes.attributes, nullif(reviews.tilt_by, '')) as tilted_by,
    amounts.amount,
    coalesce({{ notch_or_default('new_issues') }}, {{ notch_or_default('of_bond') }}) as bond_notch,
    case reviews.rating_of
        when 'bond' then bond_notch
        when 'issuer' then {{ notch_or_default('of_issuer') }}
        else coalesce(bond_notch, {{ notch_or_default('of_issuer') }})
    end as notch,
    least(terms.maturity, valuations.redeemed_on) as redeemed_on,
    sinks.first_sink,
    coalesce(settlements.settlement_date, reviews.rebalance_date) as settlement_date,
    valuations.quote_date,
    valuations.is_flat,
    valuations.factor,
    valuations.fx_rate
from terms
inner join {{ ref('stg_reviews') }} as reviews on terms.review_date = reviews.review_date
left join {{ ref('stg_valuations') }} as valuations
    on terms.review_date = valuations.review_date and terms.bond_id = valuations.bond_id
left join settlements on terms.review_date = settlements.review_date
left join attributes on terms.review_date = attributes.review_date and terms.bond_id = attributes.bond_id
left join amounts on terms.review_date = amounts.review_date and terms.bond_id = amounts.bond_id
left join ratings as of_bond
    on terms.bond_id = of_bond.entity and {{ in_force_on('of_bond', 'reviews.cutoff') }}
left join new_issues on terms.review_date = new_issues.review_date and terms.bond_id = new_issues.entity
left join ratings as of_issuer
    on terms.issuer = of_issuer.entity and {{ in_force_on('of_issuer', 'reviews.cutoff') }}
left join sinks on terms.review_date = sinks.review_date and terms.bond_id = sinks.bond_id
-- A bond of another currency or coupon type has no valuation, and is judged all the same.
where valuations.bond_id is not null or terms.maturity >= reviews.cutoff
