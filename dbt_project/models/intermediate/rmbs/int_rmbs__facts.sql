select
    reviews.review_date,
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
from {{ ref('stg_valuations') }} as valuations
inner join {{ ref('stg_reviews') }} as reviews on valuations.review_date = reviews.review_date
inner join {{ version_at_cutoff(ref('stg_bonds'), 'terms', dated=false) }}
left join {{ version_at_cutoff(ref('stg_amounts'), 'amounts') }}
