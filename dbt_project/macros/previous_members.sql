{#
  For each review, the final list before it: review_date, index_id, bond_id and amount. `lists` has this
  run's review_date, index_id, bond_id and amount.
#}
{% macro previous_members(lists) -%}
    select
        reviews.review_date,
        earlier.index_id,
        earlier.bond_id,
        earlier.amount
    from {{ ref('stg_reviews') }} as reviews
    inner join (
        select rebalance_date, index_id, bond_id, amount from {{ ref('stg_prior_members') }}
        union all
        select review_date, index_id, bond_id, amount from {{ lists }}
    ) as earlier on reviews.previous_rebalance_date = earlier.rebalance_date
{%- endmacro %}
