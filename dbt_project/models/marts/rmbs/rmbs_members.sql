with branches as (
    select
        review_date,
        rulebook_id,
        unnest(branches, recursive := true) as branch
    from {{ ref('stg_reviews') }}
),

lists as (
    select
        candidates.review_date,
        candidates.bond_id,
        candidates.amount_value as amount,
        candidates.sector_value as sector,
        branches.rulebook_id || branches.suffix as index_id
    from {{ ref('rmbs_candidates') }} as candidates
    inner join branches
        on
            candidates.review_date = branches.review_date
            and branches.sector in ('', candidates.sector_value)
            and branches.collateral_rate in ('', candidates.collateral_rate)
            and branches.vintage in (0, candidates.vintage_value)
    where candidates.is_selected
),

entrants as (
    {{ entrants('lists') }}
),

priced as (
    select
        lists.review_date,
        reviews.event,
        reviews.rebalance_date,
        lists.index_id,
        lists.bond_id,
        lists.amount,
        lists.sector,
        entrants.bond_id is not null as is_entrant,
        -- The base date has no rebalance before it, and no entry cost.
        if(is_entrant and reviews.previous_rebalance_date is not null, valuations.ask, valuations.bid)
            as base_price,
        valuations.quote_date,
        valuations.bid,
        valuations.ask,
        valuations.coupon,
        valuations.yield,
        valuations.accrued,
        valuations.factor,
        (base_price + valuations.accrued) * valuations.factor * lists.amount / 100 as base_value
    from lists
    inner join {{ ref('stg_reviews') }} as reviews on lists.review_date = reviews.review_date
    inner join {{ ref('stg_valuations') }} as valuations
        on lists.review_date = valuations.review_date and lists.bond_id = valuations.bond_id
    left join entrants
        on
            lists.review_date = entrants.review_date
            and lists.index_id = entrants.index_id
            and lists.bond_id = entrants.bond_id
)

{{ weighted_by_value('priced') }}
