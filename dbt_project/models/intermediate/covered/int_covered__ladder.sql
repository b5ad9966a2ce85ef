with investable as (
    select
        reviews.*,
        screened.age_value as aged_from,
        screened.maturity_value as maturity,
        cast(year(reviews.rebalance_date) - year(screened.age_value) as integer) as years_back,
        cast(year(screened.maturity_value) - year(reviews.rebalance_date) as integer) as years_on
    from {{ ref('int_covered__screened') }} as screened
    inner join {{ ref('stg_reviews') }} as reviews on screened.review_date = reviews.review_date
    where screened.is_investable
),

-- The tightest limits on the ladder that let each bond in.
needs as (
    select
        review_date,
        min_bonds,
        relaxed_min_years_to_maturity,
        least(
            min_years_to_maturity, years_on - if(maturity < rebalance_date + to_years(years_on), 1, 0)
        ) as tenor,
        case
            when tenor = min_years_to_maturity
                then greatest(
                    max_age_years, years_back + if(aged_from < rebalance_date - to_years(years_back), 1, 0)
                )
        end as age
    from investable
),

-- Going down the ladder, the bond that completes the minimum marks the first sufficient step.
sufficient as (
    select * from needs
    where tenor >= relaxed_min_years_to_maturity
    qualify row_number() over (partition by review_date order by tenor desc, age asc) = min_bonds
)

select
    reviews.review_date,
    cast(if(reviews.min_bonds = 0, reviews.max_age_years, sufficient.age) as integer) as max_age_years,
    cast(
        case
            when reviews.min_bonds = 0 then reviews.min_years_to_maturity
            else coalesce(sufficient.tenor, reviews.relaxed_min_years_to_maturity)
        end as integer
    ) as min_years_to_maturity
from {{ ref('stg_reviews') }} as reviews
left join sufficient on reviews.review_date = sufficient.review_date
