{% set review = 'partition by review_date' %}
{% set by_weight = review ~ ' order by weight desc, uncapped_weight desc, issuer asc' %}
{# Rounding must not make an issuer that is exactly on a limit break it. #}
{% set rounding = 1e-13 %}

with issuers as (
    select
        issuers.*,
        reviews.large_above,
        reviews.large_total_cap,
        reviews.min_issuers,
        issuers.weight > reviews.large_above + {{ rounding }} as is_large
    from {{ ref('int_covered__issuers') }} as issuers
    inner join {{ ref('stg_reviews') }} as reviews on issuers.review_date = reviews.review_date
),

ranked as (
    select
        *,
        count(*) over ({{ review }}) as issuer_count,
        row_number() over ({{ by_weight }}) as place,
        {{ exact_sum('weight', by_weight) }} as running_total,
        {{ exact_sum('if(is_large, weight, 0)', review) }} as large_total
    from issuers
),

-- Each issuer that stays large needs room: the others, all at the threshold, must fill the rest.
cut as (
    select
        *,
        case
            when not is_large then 0
            when place > issuer_count - min_issuers + 1 then large_above
            when running_total <= large_total_cap + {{ rounding }} then weight
            else greatest(large_above, large_total_cap - (running_total - weight))
        end as cut_weight
    from ranked
),

shared_out as (
    select
        *,
        1 - {{ exact_sum('cut_weight', review) }} as rest,
        least(rest, large_above * count(*) filter (where not is_large) over ({{ review }})) as absorbed,
        {{ exact_sum('if(is_large, 0, weight)', review) }} as small_total,
        {{ exact_sum('if(cut_weight > large_above, cut_weight, 0)', review) }} as still_large_total
    from cut
),

small as (
    select
        review_date,
        issuer,
        weight / small_total as weight,
        large_above / absorbed as share_cap
    from shared_out
    where not is_large
),

small_shares as (
    {{ capped_pro_rata('small', 'issuer', 'share_cap') }}
)

select
    sums.review_date,
    sums.issuer,
    sums.base_value,
    sums.uncapped_weight,
    case
        when sums.issuer_count < sums.min_issuers then 1 / sums.issuer_count
        when sums.large_total <= sums.large_total_cap + {{ rounding }} then sums.weight
        when not sums.is_large then least(sums.large_above, small_shares.weight * sums.absorbed)
        when sums.cut_weight > sums.large_above
            then sums.cut_weight * (1 + (sums.rest - sums.absorbed) / sums.still_large_total)
        else sums.large_above
    end as weight
from shared_out as sums
left join small_shares on sums.review_date = small_shares.review_date and sums.issuer = small_shares.issuer
