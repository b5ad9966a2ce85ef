with settings as (
    select distinct trend_days from {{ ref('stg_reviews') }}
),

daily as (
    select
        *,
        row_number() over (order by date) as day_number,
        count(daily_trend) over (order by date) as running_count,
        coalesce(sum(daily_trend) over (order by date), 0) as running_sum
    from {{ ref('int_veqtor__daily') }}
),

trends as (
    select
        daily.*,
        daily.running_sum - coalesce(earlier.running_sum, 0) as recent_sum,
        case
            when daily.running_count - coalesce(earlier.running_count, 0) < settings.trend_days then null
            when recent_sum = settings.trend_days then 1
            when recent_sum = -settings.trend_days then -1
            else 0
        end as trend
    from daily
    cross join settings
    left join daily as earlier on daily.day_number - settings.trend_days = earlier.day_number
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
