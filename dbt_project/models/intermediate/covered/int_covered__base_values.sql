with lists as (
    select
        candidates.review_date,
        reviews.event,
        reviews.rebalance_date,
        reviews.rulebook_id as index_id,
        candidates.bond_id,
        candidates.issuer,
        candidates.sector,
        candidates.amount_value as amount,
        candidates.max_age_years,
        candidates.min_years_to_maturity,
        reviews.previous_rebalance_date is null as is_first_list
    from {{ ref('covered_candidates') }} as candidates
    inner join {{ ref('stg_reviews') }} as reviews on candidates.review_date = reviews.review_date
    where candidates.is_eligible
),

previous as (
    {{ previous_members('lists') }}
)

select
    lists.*,
    previous.amount as previous_amount,
    previous.bond_id is null as is_entrant,
    valuations.* exclude (review_date, bond_id, is_redeemed, redeemed_on),  -- noqa: RF02
    case
        when lists.is_first_list or lists.amount <= previous.amount then valuations.bid
        when is_entrant then valuations.ask
        else
            (valuations.bid * previous.amount + valuations.ask * (lists.amount - previous.amount))
            / lists.amount
    end as base_price,
    if(is_entrant and valuations.ex_dividend_coupon != 0, 0, 1) as xd,
    base_price + valuations.accrued + xd * valuations.ex_dividend_coupon as base_dirty_price,
    base_dirty_price * lists.amount / 100 * valuations.factor as base_value
from lists
inner join {{ ref('stg_valuations') }} as valuations
    on lists.review_date = valuations.review_date and lists.bond_id = valuations.bond_id
left join previous on lists.review_date = previous.review_date and lists.bond_id = previous.bond_id
