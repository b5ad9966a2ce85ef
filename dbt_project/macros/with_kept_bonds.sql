{#
  The rows of `selected` (review_date, index_id, bond_id, amount), with `is_kept`. An index that has no row at
  a review keeps the outstanding bonds and the amounts of its latest final list, and those rows are added.
  `indices` is a condition on index_id.
#}
{% macro with_kept_bonds(selected, indices) -%}
    with prior_lists as (
        select rebalance_date as review_date, index_id, bond_id, amount
        from {{ ref('stg_prior_members') }}
        where {{ indices }}
    ),

    fresh as (select distinct review_date, index_id from {{ selected }}),

    final_lists as (
        select review_date, index_id from fresh
        where review_date in (select review_date from {{ ref('stg_reviews') }} where is_final)
        union
        select review_date, index_id from prior_lists
    ),

    latest_list as (
        select reviews.review_date, earlier.index_id, max(earlier.review_date) as list_date
        from {{ ref('stg_reviews') }} as reviews
        inner join final_lists as earlier on earlier.review_date < reviews.review_date
        anti join fresh on fresh.review_date = reviews.review_date and fresh.index_id = earlier.index_id
        group by reviews.review_date, earlier.index_id
    ),

    kept as materialized (
        select latest_list.review_date, earlier.index_id, earlier.bond_id, earlier.amount
        from (
            select review_date, index_id, bond_id, amount from {{ selected }} union all select * from prior_lists
        ) as earlier
        inner join latest_list
            on earlier.review_date = latest_list.list_date and earlier.index_id = latest_list.index_id
    )

    select *, false as is_kept from {{ selected }}
    union all
    select kept.*, true as is_kept
    from kept
    semi join {{ ref('linkers_candidates') }} as candidates
        on candidates.review_date = kept.review_date and candidates.bond_id = kept.bond_id
        and candidates.passes_maturity and candidates.passes_redemption
        and candidates.override is distinct from 'remove'
{%- endmacro %}
