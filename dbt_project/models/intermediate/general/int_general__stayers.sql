-- With a second set of limits, membership decides membership, so the rebalances are gone through in turn.
with recursive reviews as (
    select
        review_date,
        is_final,
        rulebook_id,
        coalesce(previous_rebalance_date, date '-infinity') as previous_rebalance_date
    from {{ ref('stg_reviews') }}
    where json_array_length(limits) > 1
),

exchanged as materialized (
    {{ exchanges() }}
),

screened as materialized (
    select screened.*
    from {{ ref('int_general__screened') }} as screened
    inner join reviews on screened.review_date = reviews.review_date and reviews.is_final
),

first_list as (
    select
        rebalance_date,
        bond_id
    from {{ ref('stg_prior_members') }}
    where index_id in (select reviews.rulebook_id from reviews)
    union all
    -- Every list has a row of no bond, so that an empty one does not end the recursion.
    select
        min(previous_rebalance_date) as rebalance_date,
        null as bond_id
    from reviews
),

lists as (
    select * from first_list
    union all
    (
        with held as (
            select distinct
                reviews.review_date,
                coalesce(exchanged.new_bond_id, lists.bond_id) as bond_id
            from lists
            inner join reviews on lists.rebalance_date = reviews.previous_rebalance_date and reviews.is_final
            left join exchanged
                on reviews.review_date = exchanged.review_date and lists.bond_id = exchanged.bond_id
        ),

        due as (
            select screened.*
            from screened
            left join held on screened.review_date = held.review_date and screened.bond_id = held.bond_id
            where
                screened.review_date = (select max(due_on.review_date) from held as due_on)
                and screened.has_limits_to_stay = (held.bond_id is not null)
        ),

        decided as (
            {{ general_choice('due') }}
        )

        select
            review_date,
            bond_id
        from decided
        where is_eligible
        union all
        select
            review_date,
            bond_id
        from held
        where bond_id is null
    )
)

select distinct
    reviews.review_date,
    coalesce(exchanged.new_bond_id, lists.bond_id) as bond_id
from lists
inner join reviews on lists.rebalance_date = reviews.previous_rebalance_date
left join exchanged on reviews.review_date = exchanged.review_date and lists.bond_id = exchanged.bond_id
where lists.bond_id is not null
