with linkers as (
    select
        held.review_date,
        held.index_id || '.breakeven' as index_id,
        held.bond_id,
        held.amount,
        candidates.issuer,
        candidates.maturity_value as maturity
    from {{ ref('int_linkers__held') }} as held
    inner join {{ ref('stg_reviews') }} as reviews
        on held.review_date = reviews.review_date and held.index_id = reviews.rulebook_id
    inner join {{ ref('linkers_candidates') }} as candidates
        on held.review_date = candidates.review_date and held.bond_id = candidates.bond_id
    where list_contains(reviews.publish, 'breakeven')
),

nominals as (
    select
        review_date,
        issuer,
        maturity_value as maturity,
        min(bond_id) as bond_id
    from {{ ref('linkers_candidates') }}
    where coupon_type_value = 'fixed' and is_investable and override is distinct from 'remove'
    group by review_date, issuer, maturity_value
),

-- The last maturity to which each nominal is nearer than the next one is. Halfway, the lower id wins.
halfways as (
    select
        *,
        maturity + cast(
            (lead(maturity) over by_maturity - maturity - if(bond_id < lead(bond_id) over by_maturity, 0, 1))
            // 2 as integer
        ) as halfway
    from nominals
    window by_maturity as (partition by review_date, issuer order by maturity)
),

nearest as (
    select
        *,
        lag(halfway, 1, date '-infinity') over (partition by review_date, issuer order by maturity)
            as nearest_after,
        coalesce(halfway, date 'infinity') as nearest_through
    from halfways
)

select
    linkers.review_date,
    linkers.index_id,
    linkers.bond_id as linker_id,
    linkers.amount as linker_amount,
    nearest.bond_id as nominal_id
from linkers
left join nearest
    on
        linkers.review_date = nearest.review_date
        and linkers.issuer = nearest.issuer
        and linkers.maturity > nearest.nearest_after
        and linkers.maturity <= nearest.nearest_through
