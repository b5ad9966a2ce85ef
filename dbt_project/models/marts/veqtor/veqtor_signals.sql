with settings as (
    select distinct trend_days from {{ ref('stg_reviews') }}
),

trends as (
    select
        daily.*,
        case
            when count(daily.daily_trend) over recent < settings.trend_days then null
            when sum(daily.daily_trend) over recent = settings.trend_days then 1
            when sum(daily.daily_trend) over recent = -settings.trend_days then -1
            else 0
        end as trend
    from {{ ref('int_veqtor__daily') }} as daily
    cross join settings
    window recent as (order by daily.date rows settings.trend_days - 1 preceding)
),

bands as (
    select
        review_date,
        unnest(bands, max_depth := 2) as band
    from {{ ref('stg_reviews') }}
)

select
    reviews.review_date,
    trends.date as signal_date,
    trends.realised_volatility,
    trends.short_average,
    trends.long_average,
    trends.daily_trend,
    trends.trend,
    bands.band as volatility_band,
    bands.allocations[trends.trend + 2] / 100 as target_volatility_weight
from {{ ref('stg_reviews') }} as reviews
left join trends on reviews.cutoff = trends.date
left join bands
    on
        reviews.review_date = bands.review_date
        and (
            trends.realised_volatility < bands.bound_percent
            or (bands.includes_bound and trends.realised_volatility = bands.bound_percent)
        )
qualify row_number() over (partition by reviews.review_date order by bands.band) = 1
