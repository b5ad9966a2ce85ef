with countries as (
    select
        review_date,
        unnest(countries, recursive := true) as country
    from {{ ref('stg_reviews') }}
),

verdicts as (
    select
        facts.review_date,
        facts.bond_id,
        facts.issuer,
        facts.investment_grade_ratings,

        facts.coupon_type = 'inflation_linked' as passes_coupon_type,
        facts.coupon_type as coupon_type_value,

        facts.issuer_type = 'sovereign' as passes_issuer_type,
        facts.issuer_type as issuer_type_value,

        coalesce(countries.since <= reviews.cutoff, false) as passes_country,
        facts.country as country_value,

        facts.currency = reviews.index_currency as passes_currency,
        facts.currency as currency_value,

        coalesce(list_contains(reviews.inflation_indices, facts.inflation_index), false)
            as passes_inflation_index,
        facts.inflation_index as inflation_index_value,

        case
            when
                list_contains(reviews.resetting_indices, facts.inflation_index)
                or list_contains(facts.features, 'btp_italia')
                then 'resets its base index at each coupon, as BTP Italia does'
        end as fixed_base_value,
        fixed_base_value is null as passes_fixed_base,

        facts.first_settlement <= reviews.cutoff as passes_settled,
        facts.first_settlement as settled_value,
        reviews.cutoff as settled_limit,

        coalesce(facts.amount >= reviews.min_amount and facts.amount > 0, false) as passes_amount,
        facts.amount as amount_value,
        reviews.min_amount as amount_limit,

        cast(date_trunc('month', reviews.cutoff) as date) as quoted_limit,
        coalesce(facts.cutoff_quote_date >= quoted_limit, false) as passes_quoted,
        facts.cutoff_quote_date as quoted_value,

        coalesce(facts.redeemed_on > facts.rebalance_settlement, true) as passes_redemption,
        facts.redeemed_on as redemption_value,
        facts.rebalance_settlement as redemption_limit,

        cast(reviews.rebalance_date + to_months(reviews.min_months_to_maturity) as date) as min_life_limit,
        facts.maturity >= min_life_limit as passes_min_life,
        facts.maturity as min_life_value,

        facts.maturity > facts.rebalance_settlement as passes_maturity,
        facts.maturity as maturity_value,
        facts.rebalance_settlement as maturity_limit
    from {{ ref('int_linkers__facts') }} as facts
    inner join {{ ref('stg_reviews') }} as reviews on facts.review_date = reviews.review_date
    left join countries on facts.review_date = countries.review_date and facts.country = countries.code
),

investable as (
    select
        *,
        passes_currency and passes_settled and passes_amount and passes_quoted and passes_maturity
        and passes_redemption and passes_min_life as is_investable
    from ({{ with_all_rules_met('verdicts') }}) as judged
)

{{ with_overrides(
    'investable',
    by_rules='meets_rules',
    can_be_held='passes_coupon_type and passes_currency and passes_settled and passes_maturity
        and passes_redemption and quoted_value is not null and amount_value > 0'
) }}
