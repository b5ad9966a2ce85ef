-- With a list every week, spans of days are far fewer than rows for each review, and quicker to join.
with ratings as (
    {{ composite_rating_spans() }}
),

new_issues as (
    {{ new_issue_rating('cutoff') }}
),

updated_new_issues as (
    {{ new_issue_rating('rating_cutoff') }}
)

select
    valuations.review_date,
    terms.bond_id,
    terms.issuer,
    terms.currency,
    terms.coupon_type,
    terms.sector,
    terms.features,
    terms.first_settlement,
    terms.maturity,
    amounts.amount,
    coalesce(amounts.is_late_tap, false) as is_late_tap,
    greatest(terms.first_settlement, amounts.last_tap) as aged_from,
    coalesce({{ notch_or_default('new_issues') }}, {{ notch_or_default('ratings') }}) as notch,
    coalesce({{ notch_or_default('updated_new_issues') }}, {{ notch_or_default('updated_ratings') }})
        as updated_notch,
    valuations.redeemed_on,
    valuations.quote_date
from {{ ref('stg_valuations') }} as valuations
inner join {{ ref('stg_reviews') }} as reviews on valuations.review_date = reviews.review_date
inner join {{ version_at_cutoff(ref('stg_bonds'), 'terms', dated=false) }}
left join {{ ref('int_covered__amounts') }} as amounts
    on valuations.review_date = amounts.review_date and valuations.bond_id = amounts.bond_id
left join ratings on terms.bond_id = ratings.entity and {{ in_force_on('ratings', 'reviews.cutoff') }}
left join ratings as updated_ratings
    on
        terms.bond_id = updated_ratings.entity
        and {{ in_force_on('updated_ratings', 'reviews.rating_cutoff') }}
left join new_issues on valuations.review_date = new_issues.review_date and terms.bond_id = new_issues.entity
left join updated_new_issues
    on valuations.review_date = updated_new_issues.review_date and terms.bond_id = updated_new_issues.entity
