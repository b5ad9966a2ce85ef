with lists as (
    select
        factors.*,
        reviews.event,
        reviews.rebalance_date,
        reviews.cutoff,
        reviews.rulebook_id as index_id,
        valuations.bid + valuations.accrued as dirty_price,
        valuations.ex_dividend_coupon,
        valuations.factor,
        valuations.fx_rate,
        valuations.held_share
    from {{ ref('int_floaters__cap_factors') }} as factors
    inner join {{ ref('stg_reviews') }} as reviews on factors.review_date = reviews.review_date
    inner join {{ ref('stg_valuations') }} as valuations
        on factors.review_date = valuations.review_date and factors.bond_id = valuations.bond_id
    -- A note redeemed since the cut-off drops out, and the others keep their factors. If it had no value
    -- at the cut-off, those factors are wrong: it stays, so that the run stops and names what is missing.
    where not valuations.is_redeemed or factors.cap_factor is null
),

entrants as (
    {{ entrants('lists') }}
),

valued as (
    select
        lists.*,
        entrants.bond_id is not null as is_entrant,
        -- A note that joins ex-dividend comes without its coupon.
        (lists.dirty_price + if(is_entrant, 0, lists.ex_dividend_coupon)) / 100 * lists.factor * lists.fx_rate
        * lists.amount * lists.cap_factor * lists.held_share as held_value
    from lists
    left join entrants on lists.review_date = entrants.review_date and lists.bond_id = entrants.bond_id
)

select
    review_date,
    event,
    rebalance_date,
    index_id,
    bond_id,
    amount,
    uncapped_weight,
    held_value / {{ exact_sum('held_value', 'partition by review_date') }} as weight,
    is_entrant,
    cutoff,
    eligible_count,
    maturity_bucket,
    market_value_weight,
    cutoff_weight,
    cap_factor,
    held_share
from valued
