with settings as (
    select distinct
        realised_days,
        days_a_year,
        short_average_days,
        long_average_days
    from {{ ref('stg_reviews') }}
),

closes as (
    select
        date,
        row_number() over (order by date) as day_number,
        ln(equity_price / lag(equity_price) over (order by date)) as log_return,
        -- Decimals, so that two averages that tie do so exactly.
        cast(implied_volatility as decimal(18, 6)) as implied
    from {{ ref('stg_valuations') }}
),

windows as (
    select
        closes.date,
        settings.*,
        closes.day_number - earlier.day_number as age,
        case when age < settings.realised_days then earlier.log_return end as log_return,
        case when age < settings.short_average_days then earlier.implied end as short_term,
        case when age < settings.long_average_days then earlier.implied end as long_term
    from closes
    cross join settings
    inner join closes as earlier
        on
            closes.day_number >= earlier.day_number
            and closes.day_number
            - greatest(settings.realised_days, settings.short_average_days, settings.long_average_days)
            < earlier.day_number
),

sums as (
    select
        date,
        realised_days,
        days_a_year,
        short_average_days,
        long_average_days,
        {{ exact_sum('log_return * log_return') }} as squared_returns,
        count(log_return) as return_count,
        sum(short_term) as short_sum,
        sum(long_term) as long_sum,
        count(long_term) as long_count
    from windows
    group by date, realised_days, days_a_year, short_average_days, long_average_days
)

select
    date,
    case
        when return_count = realised_days then 100 * sqrt(days_a_year * squared_returns / realised_days)
    end as realised_volatility,
    cast(short_sum as double) / short_average_days as short_average,
    cast(long_sum as double) / long_average_days as long_average,
    case
        when long_count < long_average_days then null
        when short_sum * long_average_days >= long_sum * short_average_days then 1
        else -1
    end as daily_trend
from sums
