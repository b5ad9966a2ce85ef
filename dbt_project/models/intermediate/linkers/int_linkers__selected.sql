with eligible as (
    select
        candidates.*,
        reviews.rulebook_id,
        reviews.rebalance_date,
        reviews.publish,
        reviews.min_investment_grade_ratings
    from {{ ref('linkers_candidates') }} as candidates
    inner join {{ ref('stg_reviews') }} as reviews on candidates.review_date = reviews.review_date
    where candidates.is_eligible
),

bands as (
    select
        review_date,
        unnest(maturity_bands, recursive := true) as band
    from {{ ref('stg_reviews') }}
),

suffixed as (
    select
        eligible.*,
        unnest([
            case
                when
                    list_contains(eligible.publish, 'ig')
                    and eligible.investment_grade_ratings >= eligible.min_investment_grade_ratings
                    then '.ig'
            end,
            case when list_contains(eligible.publish, 'mid') then '.mid' end,
            case
                when list_contains(eligible.publish, 'issuer')
                    then '.issuer_' || lower(eligible.country_value)
            end,
            case
                when list_contains(eligible.publish, 'reference')
                    then '.reference_' || lower(eligible.inflation_index_value)
            end,
            case when list_contains(eligible.publish, 'maturity') then '.maturity_' || bands.name end,
            ''
        ]) as suffix
    from eligible
    left join bands
        on
            eligible.review_date = bands.review_date
            and eligible.maturity_value >= eligible.rebalance_date + to_years(cast(bands.low as integer))
            and eligible.maturity_value < eligible.rebalance_date + to_years(cast(bands.high as integer))
)

select
    review_date,
    rulebook_id || suffix as index_id,
    bond_id,
    amount_value as amount
from suffixed
where suffix is not null
