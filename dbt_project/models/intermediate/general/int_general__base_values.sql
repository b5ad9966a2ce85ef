with lists as (
    select
        candidates.review_date,
        reviews.rulebook_id as index_id,
        candidates.bond_id,
        candidates.sub_indices,
        candidates.issuer,
        candidates.currency_value as currency,
        candidates.amount,
        candidates.tilt_value as tilt,
        reviews.weighs_equally,
        reviews.entry_price = 'ask' and reviews.previous_rebalance_date is not null as pays_ask
    from {{ ref('general_candidates') }} as candidates
    inner join {{ ref('stg_reviews') }} as reviews on candidates.review_date = reviews.review_date
    where candidates.is_eligible
),

tilts as (
    select
        review_date,
        max(tilt) as highest
    from lists
    group by review_date
),

previous as (
    {{ previous_members('lists') }}
)

select
    lists.* exclude (pays_ask, weighs_equally),  -- noqa: RF02
    valuations.bid,
    valuations.ask,
    valuations.accrued,
    valuations.ex_dividend_coupon,
    if(lists.pays_ask, greatest(0, 1 - coalesce(previous.amount, 0) / lists.amount), 0) as share_at_ask,
    valuations.bid * (1 - share_at_ask) + valuations.ask * share_at_ask as base_price,
    if(previous.bond_id is null and valuations.ex_dividend_coupon != 0, 0, 1) as xd,
    base_price + valuations.accrued + xd * valuations.ex_dividend_coupon as base_dirty_price,
    valuations.factor,
    valuations.index_ratio,
    valuations.fx_rate,
    base_dirty_price * lists.amount / 100 * valuations.factor * valuations.index_ratio * valuations.fx_rate
        as base_value,
    -- What it weighs before the caps. Tilts are scaled to at most 1, which the exact sums have room for.
    if(lists.weighs_equally and base_value > 0, 1e9, base_value) * (lists.tilt / tilts.highest) as size
from lists
inner join tilts on lists.review_date = tilts.review_date
inner join {{ ref('stg_valuations') }} as valuations
    on lists.review_date = valuations.review_date and lists.bond_id = valuations.bond_id
left join previous
    on
        lists.review_date = previous.review_date
        and lists.index_id = previous.index_id
        and lists.bond_id = previous.bond_id
