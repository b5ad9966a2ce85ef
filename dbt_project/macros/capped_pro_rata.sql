{#
  Cuts each weight above the cap to it and spreads the excess over the rest in proportion, until none is
  above. `relation` has review_date, the column `name`, weight (summing to 1 in each review) and the column
  `cap`, a fraction. Gives review_date, `name` and the capped weight; a null weight stays null.

  No loop is needed: going down by weight, a name is capped exactly if its share of what the larger ones
  leave is above the cap. With too few names for the cap, all weigh the same. If the uncapped names weigh
  nothing, they share what is left equally.
#}
{% macro capped_pro_rata(relation, name, cap) -%}
    {%- set by_weight = 'partition by review_date order by size desc nulls last, ' ~ name -%}
    with capping_sizes as (
        -- Scaled by a power of two, so that the fixed-point sums keep the digits of tiny weights.
        select review_date, {{ name }}, weight * 1099511627776 as size, {{ cap }} as cap_fraction
        from {{ relation }}
    ),

    capping_verdicts as (
        select
            *,
            size * (1 - (row_number() over ({{ by_weight }}) - 1) * cap_fraction)
            > cap_fraction * {{ exact_sum('size', by_weight ~ ' rows between current row and unbounded following') }}
                as is_capped
        from capping_sizes
    ),

    capping_totals as (
        select
            review_date,
            count(*) as name_count,
            count(*) filter (where is_capped) as capped_count,
            {{ exact_sum('case when is_capped then 0 else size end') }} as uncapped_size
        from capping_verdicts
        group by review_date
    )

    select
        review_date,
        {{ name }},
        case
            when size is null then null
            when name_count * cap_fraction <= 1 then 1 / name_count
            when is_capped then cap_fraction
            when uncapped_size = 0 then (1 - capped_count * cap_fraction) / (name_count - capped_count)
            else least(cap_fraction, size / uncapped_size * (1 - capped_count * cap_fraction))
        end as weight
    from capping_verdicts
    inner join capping_totals using (review_date)
{%- endmacro %}
