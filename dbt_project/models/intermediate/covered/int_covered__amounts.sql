{% for known_by in ['cutoff', 'rating_cutoff'] %}
    {% if loop.first %}with{% endif %} known_by_{{ known_by }} as (
        {{ as_at(ref('stg_amounts'), ['bond_id', 'date'], known_by, 'rebalance_date') }}
    ),

    by_{{ known_by }} as (
        select
            review_date,
            bond_id,
            arg_max(amount, date) as amount,
            max(date) filter (where increase >= min_tap_amount) as last_tap
        from (
            select
                versions.review_date,
                versions.bond_id,
                versions.date,
                versions.amount,
                reviews.min_tap_amount,
                versions.amount - lag(versions.amount) over (
                    partition by versions.review_date, versions.bond_id order by versions.date
                ) as increase
            from known_by_{{ known_by }} as versions
            inner join {{ ref('stg_reviews') }} as reviews on versions.review_date = reviews.review_date
        ) as changes
        group by review_date, bond_id
    ),
{% endfor %}

compared as (
    select
        early.*,
        late.amount as late_amount,
        late.last_tap as late_tap,
        early.amount >= reviews.broad_universe_min_amount
        and early.amount < reviews.min_amount
        and late.amount >= reviews.min_amount as is_late_tap
    from by_cutoff as early
    inner join by_rating_cutoff as late
        on early.review_date = late.review_date and early.bond_id = late.bond_id
    inner join {{ ref('stg_reviews') }} as reviews on early.review_date = reviews.review_date
)

select
    review_date,
    bond_id,
    is_late_tap,
    if(is_late_tap, late_amount, amount) as amount,
    if(is_late_tap, late_tap, last_tap) as last_tap
from compared
