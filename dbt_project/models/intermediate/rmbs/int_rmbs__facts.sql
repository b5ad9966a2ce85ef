with terms as (
    {{ as_at(ref('stg_bonds'), ['bond_id'], 'cutoff', dated=false) }}
),

amounts as (
    {{ as_at(ref('stg_amounts'), ['bond_id'], 'cutoff') }}
)

select
    terms.review_date,
    terms.bond_id,
    terms.issuer,
    terms.country,
    terms.currency,
    terms.coupon_type,
    terms.sector,
    terms.collateral_rate,
    terms.vintage,
    terms.seniority,
    amounts.amount,
    valuations.cutoff_bid,
    valuations.cutoff_factor,
    valuations.first_quote_date,
    valuations.last_principal_date,
    valuations.redeemed_on,
    coalesce(terms.features, []) as features
from terms
inner join {{ ref('stg_valuations') }} as valuations
    on terms.review_date = valuations.review_date and terms.bond_id = valuations.bond_id
left join amounts on terms.review_date = amounts.review_date and terms.bond_id = amounts.bond_id
