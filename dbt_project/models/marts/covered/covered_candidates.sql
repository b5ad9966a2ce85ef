with limits as (
    select
        screened.*,
        cast(reviews.rebalance_date - to_years(ladder.max_age_years) as date) as age_limit,
        cast(reviews.rebalance_date + to_years(ladder.min_years_to_maturity) as date) as maturity_limit,
        ladder.max_age_years,
        ladder.min_years_to_maturity
    from {{ ref('int_covered__screened') }} as screened
    inner join {{ ref('stg_reviews') }} as reviews on screened.review_date = reviews.review_date
    inner join {{ ref('int_covered__ladder') }} as ladder on screened.review_date = ladder.review_date
),

verdicts as (
    select
        *,
        coalesce(age_value >= age_limit, true) as passes_age,
        maturity_value >= maturity_limit as passes_maturity
    from limits
),

judged as (
    {{ with_rules_met('verdicts') }}
)

{{ with_overrides(
    'judged',
    by_rules='meets_rules',
    can_be_held='passes_currency and passes_coupon_type and passes_first_settlement and passes_redemption
        and passes_price and amount_value > 0 and maturity_value > redemption_limit'
) }}
