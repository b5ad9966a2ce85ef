with reviews as (
    select * from {{ ref('stg_reviews') }}
    where is_projected and previous_rebalance_date is not null
),

lists as (
    select * from {{ ref('general_members') }}
    where (select count(*) > 0 from reviews)
),

held as (
    {{ previous_members('lists', 'amount * cap_factor') }}
),

compared as (
    select
        review_date,
        index_id,
        bond_id,
        held.bond_id is not null as is_held,
        lists.bond_id is not null as is_listed,
        held.amount as held_amount,
        lists.amount * lists.cap_factor as projected_amount
    from held
    full join lists using (review_date, index_id, bond_id)  -- noqa: ST07
),

-- Both sides are valued at the day's bid. A bond that has been repaid is cash, and has no duration.
valued as (
    select
        compared.*,
        valuations.modified_duration,
        valuations.dirty_price / 100 * valuations.factor * valuations.index_ratio * valuations.fx_rate
            as price
    from compared
    left join {{ ref('stg_valuations') }} as valuations
        on
            compared.review_date = valuations.review_date
            and compared.bond_id = valuations.bond_id
            and not valuations.is_redeemed
)

select
    valued.review_date,
    reviews.rebalance_date,
    valued.index_id,
    count(*) filter (where valued.is_listed) as bond_count,
    count(*) filter (where not valued.is_held) as joiners,
    count(*) filter (where not valued.is_listed) as leavers,
    {% for side in ['held', 'projected'] -%}
        {{ exact_sum(side ~ '_amount * price * modified_duration') }}
        / nullif({{ exact_sum('if(modified_duration is not null, ' ~ side ~ '_amount * price, null)') }}, 0)
            as {{ side }}_duration,
    {% endfor -%}
    projected_duration - held_duration as duration_change
from valued
inner join reviews on valued.review_date = reviews.review_date
group by valued.review_date, reviews.rebalance_date, valued.index_id
