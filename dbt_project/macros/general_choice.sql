{#
  The last steps of a general index's selection, on rows of int_general__screened: the ranking by size, and
  the overrides. They are a macro because limits to stay need them for one rebalance after another.
#}
{% macro general_choice(screened) -%}
    with places as (
        select
            review_date,
            bond_id,
            row_number() over (partition by review_date order by outstanding desc nulls first, bond_id) as place
        from {{ screened }}
        where rank_limit is not null and is_investable
    ),

    ranked as (
        select
            screened.*,
            places.place as rank_value,
            coalesce(rank_value <= screened.rank_limit, true) as passes_rank
        from {{ screened }} as screened
        left join places on screened.review_date = places.review_date and screened.bond_id = places.bond_id
    )

    {{ with_overrides(
        'ranked',
        by_rules='is_investable and passes_rank',
        can_be_held='passes_currency and passes_coupon_type and passes_asset_class and passes_first_settlement
            and passes_redemption and passes_bullet and passes_tilt and price_value is not null and amount_value > 0'
    ) }}
{%- endmacro %}
