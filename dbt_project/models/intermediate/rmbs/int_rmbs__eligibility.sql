with sectors as (
    select
        review_date,
        unnest(sectors, recursive := true) as sector_rules
    from {{ ref('stg_reviews') }}
),

verdicts as (
    select
        facts.review_date,
        facts.bond_id,
        facts.issuer,
        facts.collateral_rate,
        concat_ws(
            '_', facts.sector, if(sectors.by_collateral_rate, facts.collateral_rate, null), facts.vintage
        ) as level_3_sector,
        facts.amount * facts.cutoff_factor as balance,

        facts.currency = reviews.index_currency as passes_currency,
        facts.currency as currency_value,

        list_contains(reviews.countries, facts.country) as passes_country,
        facts.country as country_value,

        list_contains(facts.features, reviews.required_feature) as passes_asset_class,
        array_to_string(facts.features, ';') as asset_class_value,
        reviews.required_feature as asset_class_limit,

        not list_has_any(facts.features, reviews.excluded_features) as passes_features,
        array_to_string(list_sort(list_intersect(facts.features, reviews.excluded_features)), ';')
            as features_value,

        not list_contains(reviews.excluded_coupon_types, facts.coupon_type) as passes_coupon_type,
        facts.coupon_type as coupon_type_value,

        coalesce(facts.first_quote_date <= reviews.priced_since, false) as passes_priced_since,
        facts.first_quote_date as priced_since_value,
        reviews.priced_since as priced_since_limit,

        coalesce(facts.cutoff_bid > reviews.bid_above and facts.cutoff_bid < reviews.bid_below, false)
            as passes_bid,
        facts.cutoff_bid as bid_value,
        if(facts.cutoff_bid >= reviews.bid_below, reviews.bid_below, reviews.bid_above) as bid_limit,

        coalesce(facts.amount > 0, false) as passes_amount,
        facts.amount as amount_value,

        coalesce(facts.redeemed_on > reviews.rebalance_date, true) as passes_redemption,
        facts.redeemed_on as redemption_value,
        reviews.rebalance_date as redemption_limit,

        facts.cutoff_factor > 0 as passes_factor,
        facts.cutoff_factor as factor_value,

        coalesce(list_contains(reviews.vintages, facts.vintage), false) as passes_vintage,
        facts.vintage as vintage_value,

        coalesce(not sectors.by_collateral_rate or facts.collateral_rate is not null, false)
        and sectors.sector is not null as passes_sector,
        facts.sector as sector_value,

        coalesce(list_contains(sectors.seniorities, facts.seniority), false) as passes_seniority,
        facts.seniority as seniority_value,

        sectors.current_pay_only is not true
        or facts.cutoff_factor between reviews.min_factor and reviews.max_factor as passes_current_pay_factor,
        facts.cutoff_factor as current_pay_factor_value,
        if(facts.cutoff_factor > reviews.max_factor, reviews.max_factor, reviews.min_factor)
            as current_pay_factor_limit,

        cast(reviews.cutoff - to_months(cast(reviews.principal_within_months as integer)) as date)
            as recent_principal_limit,
        sectors.current_pay_only is not true
        or coalesce(facts.last_principal_date >= recent_principal_limit, false) as passes_recent_principal,
        facts.last_principal_date as recent_principal_value
    from {{ ref('int_rmbs__facts') }} as facts
    inner join {{ ref('stg_reviews') }} as reviews on facts.review_date = reviews.review_date
    left join sectors on facts.review_date = sectors.review_date and facts.sector = sectors.sector
)

{{ with_all_rules_met('verdicts', 'is_eligible') }}
