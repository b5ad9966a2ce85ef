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
        ln(equity_price / lag(equity_price) over (order by date)) as log_return,
        -- Decimals, so that two averages that tie do so exactly.
        cast(implied_volatility as decimal(18, 6)) as implied
    from {{ ref('stg_valuations') }}
),

sums as (
    select
        closes.date,
        settings.*,
        {{ exact_sum(
            'closes.log_return * closes.log_return',
            'order by closes.date rows settings.realised_days - 1 preceding'
        ) }} as squared_returns,
        count(closes.log_return) over realised as return_count,
        sum(closes.implied) over short_average as short_sum,
        sum(closes.implied) over long_average as long_sum,
        count(closes.implied) over long_average as long_count
    from closes
    cross join settings
    window
        realised as (order by closes.date rows settings.realised_days - 1 preceding),
        short_average as (order by closes.date rows settings.short_average_days - 1 preceding),
        long_average as (order by closes.date rows settings.long_average_days - 1 preceding)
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
