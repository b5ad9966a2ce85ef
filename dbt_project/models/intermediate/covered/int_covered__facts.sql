with terms as (
    {{ as_at(ref('stg_bonds'), ['bond_id'], 'cutoff', dated=false) }}
),

ratings as (
    {{ composite_rating('cutoff') }}
),

updated_ratings as (
    {{ composite_rating('rating_cutoff') }}
),

redemptions as (
    select
        reviews.review_date,
        events.bond_id,
        min(events.date) as redeemed_on
    from {{ ref('stg_reviews') }} as reviews
    inner join {{ ref('stg_events') }} as events on reviews.fixing_date >= events.visible_on
    where events.event in ('call', 'tender', 'conversion')
    group by reviews.review_date, events.bond_id
)

select
    terms.review_date,
    terms.bond_id,
    terms.issuer,
    terms.currency,
    terms.coupon_type,
    terms.features,
    terms.first_settlement,
    terms.maturity,
    amounts.amount,
    coalesce(amounts.is_late_tap, false) as is_late_tap,
    greatest(terms.first_settlement, amounts.last_tap) as aged_from,
    -- One agency's default rating counts as a default, whatever the mean.
    if(ratings.is_default, 22, ratings.notch) as notch,
    if(updated_ratings.is_default, 22, updated_ratings.notch) as updated_notch,
    redemptions.redeemed_on,
    valuations.quote_date
from terms
inner join {{ ref('stg_valuations') }} as valuations
    on terms.review_date = valuations.review_date and terms.bond_id = valuations.bond_id
left join {{ ref('int_covered__amounts') }} as amounts
    on terms.review_date = amounts.review_date and terms.bond_id = amounts.bond_id
left join ratings on terms.review_date = ratings.review_date and terms.bond_id = ratings.entity
left join updated_ratings
    on terms.review_date = updated_ratings.review_date and terms.bond_id = updated_ratings.entity
left join redemptions on terms.review_date = redemptions.review_date and terms.bond_id = redemptions.bond_id
