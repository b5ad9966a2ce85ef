with verdicts as (
    select
        facts.review_date,
        facts.bond_id,
        facts.issuer,
        facts.sector,
        facts.is_late_tap,

        facts.currency = reviews.index_currency as passes_currency,
        facts.currency as currency_value,

        coalesce(list_contains(facts.features, reviews.required_feature), false) as passes_features,
        array_to_string(facts.features, ';') as features_value,

        list_contains(reviews.coupon_types, facts.coupon_type) as passes_coupon_type,
        facts.coupon_type as coupon_type_value,

        facts.first_settlement <= reviews.rebalance_date as passes_first_settlement,
        facts.first_settlement as first_settlement_value,
        reviews.rebalance_date as first_settlement_limit,

        coalesce(facts.redeemed_on > reviews.rebalance_date, true) as passes_redemption,
        facts.redeemed_on as redemption_value,
        reviews.rebalance_date as redemption_limit,

        facts.quote_date is not null as passes_price,
        facts.quote_date as price_value,

        coalesce(facts.amount >= reviews.min_amount, false) as passes_amount,
        facts.amount as amount_value,
        reviews.min_amount as amount_limit,

        coalesce(facts.notch <= reviews.worst_rating_notch, false) as passes_rating,
        facts.notch as rating_value,
        reviews.worst_rating_notch as rating_limit,

        coalesce(facts.updated_notch <= reviews.worst_rating_notch, false) as passes_rating_update,
        facts.updated_notch as rating_update_value,
        reviews.worst_rating_notch as rating_update_limit,

        facts.aged_from as age_value,
        facts.maturity as maturity_value
    from {{ ref('int_covered__facts') }} as facts
    inner join {{ ref('stg_reviews') }} as reviews on facts.review_date = reviews.review_date
)

{{ with_all_rules_met('verdicts', 'is_investable') }}
