{# For each review, the bonds exchanged by its rebalance: review_date, bond_id, new_bond_id and factor. #}
{% macro exchanges() -%}
    select reviews.review_date, events.bond_id, events.new_bond_id, coalesce(events.factor, 1) as factor
    from {{ ref('stg_reviews') }} as reviews
    inner join {{ ref('stg_events') }} as events
        on reviews.review_date >= events.visible_on and reviews.rebalance_date >= events.date
    where events.event = 'exchange'
    qualify row_number() over (
        partition by reviews.review_date, events.bond_id order by events.known_on desc, events.load_id desc
    ) = 1
{%- endmacro %}

{#
  For each review, what the indices hold of the final list before it: review_date, index_id, bond_id and
  amount. `lists` has the same columns for this run's reviews; the list in force when it starts is added.
  A bond that has been exchanged is held as the new one, which can then have several rows.
#}
{% macro held_before(lists, amount='amount') -%}
    select
        reviews.review_date,
        earlier.index_id,
        coalesce(exchanged.new_bond_id, earlier.bond_id) as bond_id,
        earlier.amount * coalesce(exchanged.factor, 1) as amount
    from {{ ref('stg_reviews') }} as reviews
    inner join (
        select rebalance_date, index_id, bond_id, {{ amount }} as amount from {{ ref('stg_prior_members') }}
        union all
        select review_date, index_id, bond_id, {{ amount }} from {{ lists }}
        where review_date in (select previous_rebalance_date from {{ ref('stg_reviews') }})
    ) as earlier on reviews.previous_rebalance_date = earlier.rebalance_date
    left join ({{ exchanges() }}) as exchanged
        on reviews.review_date = exchanged.review_date and earlier.bond_id = exchanged.bond_id
{%- endmacro %}

{# The same with one row for each bond. #}
{% macro previous_members(lists, amount='amount') -%}
    select review_date, index_id, bond_id, sum(amount) as amount
    from ({{ held_before(lists, amount) }}) as held
    group by review_date, index_id, bond_id
{%- endmacro %}

{#
  The rows of `lists` that the index did not hold before, as review_date, index_id and bond_id. They are few,
  so joining them to millions of wide rows costs far less than joining the previous members does.
#}
{% macro entrants(lists) -%}
    select review_date, index_id, bond_id
    from {{ lists }} as listed
    anti join ({{ held_before(lists) }}) as held using (review_date, index_id, bond_id)
{%- endmacro %}
