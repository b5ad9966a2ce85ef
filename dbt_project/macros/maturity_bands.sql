{#
  For each review, the bands that start at the years in the setting `maturity_bounds`: review_date, band (such
  as 1_3 or 15_plus), and the maturities in it, from earliest to the day before too_late. Years count from the
  rebalance day. A bond exactly on a bound is in the longer band, unless `includes_upper_bound` is true.
#}
{% macro maturity_bands(includes_upper_bound='false') -%}
    select
        review_date,
        low || '_' || coalesce(cast(high as varchar), 'plus') as band,
        cast(rebalance_date + to_years(low) as date) + days_past_bound as earliest,
        coalesce(cast(rebalance_date + to_years(high) as date) + days_past_bound, date 'infinity') as too_late
    from (
        select
            review_date,
            rebalance_date,
            if({{ includes_upper_bound }}, 1, 0) as days_past_bound,
            cast(unnest(maturity_bounds) as integer) as low,
            cast(unnest(maturity_bounds[2:]) as integer) as high
        from {{ ref('stg_reviews') }}
    ) as bounds
{%- endmacro %}

{% macro in_band(bands, bonds, maturity='maturity') -%}
    {{ bonds }}.review_date = {{ bands }}.review_date
    and {{ bonds }}.{{ maturity }} >= {{ bands }}.earliest and {{ bonds }}.{{ maturity }} < {{ bands }}.too_late
{%- endmacro %}
