with reviews as (
    select
        *,
        case when maturity_measured_from = 'cutoff' then cutoff else rebalance_date end as life_starts
    from {{ ref('stg_reviews') }}
),

verdicts as (
    select
        facts.review_date,
        facts.bond_id,

        facts.currency as currency_value,
        list_contains(reviews.currencies, facts.currency) as passes_currency,

        facts.coupon_type as coupon_type_value,
        list_contains(reviews.coupon_types, facts.coupon_type) as passes_coupon_type,

        facts.issuer_type as issuer_type_value,
        list_contains(reviews.issuer_types, facts.issuer_type) as passes_issuer_type,

        array_to_string(facts.features, ';') as features_value,
        not coalesce(list_has_any(facts.features, reviews.excluded_features), false) as passes_features,

        facts.first_settlement as settled_value,
        reviews.cutoff as settled_limit,
        settled_value <= settled_limit as passes_settled,

        facts.is_redeemed as redemption_value,
        not facts.is_redeemed as passes_redemption,

        facts.outstanding as amount_value,
        reviews.min_amount as amount_limit,
        -- Compared to the cent, since a sink factor is rarely exact in binary. A note that lacks only
        -- its exchange rate passes, so that the run stops and asks for the rate.
        coalesce(round(amount_value, 2) >= amount_limit, facts.amount is not null) as passes_amount,

        facts.notch as rating_value,
        reviews.worst_rating_notch as rating_limit,
        coalesce(rating_value <= rating_limit, false) as passes_rating,

        coalesce(facts.is_default, false) as default_value,
        not default_value as passes_default,

        facts.quote_date as priced_value,
        cast(date_trunc('month', reviews.cutoff) as date) as priced_limit,
        coalesce(priced_value >= priced_limit, false) as passes_priced,

        facts.maturity as life_at_issue_value,
        cast(facts.first_settlement + to_months(reviews.min_months_at_issue) as date) as life_at_issue_limit,
        life_at_issue_value >= life_at_issue_limit as passes_life_at_issue,

        facts.maturity as min_life_value,
        cast(reviews.life_starts + to_months(reviews.min_months_to_maturity) as date) as min_life_limit,
        min_life_value >= min_life_limit as passes_min_life,

        facts.maturity as max_life_value,
        cast(reviews.life_starts + to_years(reviews.max_years_to_maturity) as date) as max_life_limit,
        max_life_value <= max_life_limit as passes_max_life
    from {{ ref('int_floaters__facts') }} as facts
    inner join reviews on facts.review_date = reviews.review_date
),

screened as (
    {{ with_all_rules_met('verdicts') }}
)

{{ with_overrides(
    'screened',
    by_rules='meets_rules',
    can_be_held='passes_settled and passes_redemption and priced_value is not null and amount_value > 0'
) }}
