with terms as (
    {{ as_at(ref('stg_bonds'), ['bond_id'], 'cutoff', dated=false) }}
),

amounts as (
    {{ as_at(ref('stg_amounts'), ['bond_id'], 'cutoff') }}
),

ratings as (
    {{ composite_rating('cutoff') }}
)

select
    terms.review_date,
    terms.bond_id,
    terms.issuer,
    terms.issuer_type,
    terms.currency,
    terms.coupon_type,
    terms.features,
    terms.first_settlement,
    terms.maturity,
    amounts.amount,
    ratings.notch,
    ratings.is_default,
    valuations.cutoff_is_redeemed as is_redeemed,
    valuations.cutoff_quote_date as quote_date,
    valuations.cutoff_bid + valuations.cutoff_accrued as dirty_price,
    amounts.amount * valuations.cutoff_factor * valuations.cutoff_fx_rate as outstanding
from terms
inner join {{ ref('stg_valuations') }} as valuations
    on terms.review_date = valuations.review_date and terms.bond_id = valuations.bond_id
left join amounts on terms.review_date = amounts.review_date and terms.bond_id = amounts.bond_id
left join ratings on terms.review_date = ratings.review_date and terms.bond_id = ratings.entity
