with applicable as not materialized (
    select screened.*
    from {{ ref('int_general__screened') }} as screened
    left join {{ ref('int_general__stayers') }} as stayers
        on screened.review_date = stayers.review_date and screened.bond_id = stayers.bond_id
    where screened.has_limits_to_stay = (stayers.bond_id is not null)
),

decided as (
    {{ general_choice('applicable') }}
)

select * from decided
