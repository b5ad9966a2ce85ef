{{ config(materialized='view') }}

with verdicts as (
    select
        facts.review_date,
        facts.bond_id,
        facts.issuer,
        slices.sub_indices,
        limits.to_stay as has_limits_to_stay,

        list_contains(reviews.currencies, facts.currency) as passes_currency,
        facts.currency as currency_value,
        array_to_string(reviews.currencies, ', ') as currency_limit,

        list_contains(reviews.coupon_types, facts.coupon_type) as passes_coupon_type,
        facts.coupon_type as coupon_type_value,
        array_to_string(reviews.coupon_types, ', ') as coupon_type_limit,

        not coalesce(list_contains(reviews.mortgage_sectors, facts.sector), false) as passes_asset_class,
        facts.sector as asset_class_value,

        failed.bond_id is null as passes_filters,
        failed.found as filters_value,
        failed.wanted as filters_limit,

        facts.first_settlement <= reviews.rebalance_date as passes_first_settlement,
        facts.first_settlement as first_settlement_value,
        reviews.rebalance_date as first_settlement_limit,

        facts.redeemed_on > facts.settlement_date as passes_redemption,
        facts.redeemed_on as redemption_value,
        facts.settlement_date as redemption_limit,

        facts.first_sink is null or reviews.admits_sinkers as passes_bullet,
        facts.first_sink as bullet_value,

        case
            when facts.is_flat then 'trades flat'
            when facts.notch = 22 then 'has a default rating'
        end as performing_value,
        performing_value is null as passes_performing,

        reviews.review_date - cast(reviews.max_price_age_days as integer) as price_limit,
        coalesce(facts.quote_date >= price_limit, false) as passes_price,
        facts.quote_date as price_value,

        facts.amount,
        facts.amount * if(reviews.admits_sinkers, coalesce(facts.factor, 1), 1) as amount_after_sinks,
        amount_after_sinks * facts.fx_rate as outstanding,
        -- One minimum is in the index's currency, and one for each currency in the bond's.
        amount_after_sinks * if(limits.min_amount['any'] is null, 1, coalesce(facts.fx_rate, 1))
            as amount_value,
        coalesce(limits.min_amount['any'], limits.min_amount[facts.currency]) as amount_limit,
        -- Compared to the cent, since a sink factor is rarely exact in binary. A bond that lacks only its
        -- exchange rate passes, so that the run stops and asks for the rate.
        coalesce(amount_value > 0 and (amount_value >= amount_limit - 0.005 or outstanding is null), false)
            as passes_amount,

        limits.worst_rating_notch as rating_limit,
        coalesce(facts.notch <= rating_limit, rating_limit is null) as passes_rating,
        facts.notch as rating_value,

        limits.best_rating_notch as best_rating_limit,
        coalesce(facts.notch >= best_rating_limit, best_rating_limit is null) as passes_best_rating,
        facts.notch as best_rating_value,

        cast(reviews.rebalance_date + to_months(limits.min_months_to_maturity) as date) as maturity_limit,
        facts.maturity >= maturity_limit as passes_maturity,
        facts.maturity as maturity_value,

        cast(reviews.rebalance_date + to_years(reviews.max_years_to_maturity) as date) as max_maturity_limit,
        coalesce(facts.maturity <= max_maturity_limit, true) as passes_max_maturity,
        facts.maturity as max_maturity_value,

        cast(facts.first_settlement + to_months(reviews.min_months_at_issue) as date) as life_at_issue_limit,
        facts.maturity >= life_at_issue_limit as passes_life_at_issue,
        facts.maturity as life_at_issue_value,

        cast(reviews.rebalance_date - to_years(limits.max_age_years) as date) as age_limit,
        coalesce(facts.first_settlement >= age_limit, true) as passes_age,
        facts.first_settlement as age_value,

        case
            when reviews.tilt_by = '' then 1
            when reviews.tilts = '{}'
                then coalesce(try_cast(facts.tilted_by as double), reviews.tilt_otherwise)
            else coalesce(
                from_json(reviews.tilts, '"map(varchar, double)"')[{{ folded('facts.tilted_by') }}],
                reviews.tilt_otherwise
            )
        end as tilt_value,
        tilt_value > 0 as passes_tilt,

        limits.largest as rank_limit
    from {{ ref('int_general__facts') }} as facts
    inner join {{ ref('stg_reviews') }} as reviews on facts.review_date = reviews.review_date
    inner join {{ ref('int_general__limits') }} as limits on facts.review_date = limits.review_date
    left join {{ ref('int_general__failed_filters') }} as failed
        on
            facts.review_date = failed.review_date
            and facts.bond_id = failed.bond_id
            and limits.to_stay = failed.to_stay
    left join {{ ref('int_general__classes') }} as slices
        on facts.review_date = slices.review_date and facts.bond_id = slices.bond_id
)

{{ with_all_rules_met('verdicts', 'is_investable') }}
