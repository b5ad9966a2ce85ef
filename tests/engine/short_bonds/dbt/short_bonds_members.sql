with priced as (
    select
        valuations.*,
        reviews.event,
        reviews.rebalance_date,
        reviews.rulebook_id as index_id,
        candidates.amount,
        1.0::double as cap_factor,
        1 as xd,
        valuations.bid as base_price,
        valuations.bid + valuations.accrued + valuations.ex_dividend_coupon as base_dirty_price,
        base_dirty_price * valuations.factor * candidates.amount / 100 as base_value
    from {{ ref('short_bonds_candidates') }} as candidates
    inner join {{ ref('stg_valuations') }} as valuations using (review_date, bond_id)
    inner join {{ ref('stg_reviews') }} as reviews using (review_date)
    where candidates.is_eligible
),

weighted as ({{ weighted_by_value('priced') }}),

entrants as ({{ entrants('priced') }})

select weighted.*, entrants.bond_id is not null as is_entrant
from weighted
left join entrants using (review_date, index_id, bond_id)
