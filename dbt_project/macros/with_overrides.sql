{#
  The rows of `judged` (review_date, bond_id, ...) with `override` and the final verdict, named `verdict`.
  `by_rules` is the rules' own verdict. `can_be_held` is what no override can waive, such as having a price.
  At a rebalance made only to add or remove bonds, each member is marked `keep` and no other bond joins.
#}
{% macro with_overrides(judged, by_rules, can_be_held, verdict='is_eligible') -%}
    select
        judged.*,
        overrides.override,
        case
            when overrides.override = 'remove' then false
            when overrides.override is not null then coalesce({{ can_be_held }}, false)
            when
                judged.review_date in (
                    select kept.review_date from {{ ref('stg_overrides') }} as kept
                    where kept.override = 'keep'
                )
                then false
            else {{ by_rules }}
        end as {{ verdict }}
    from {{ judged }} as judged
    left join {{ ref('stg_overrides') }} as overrides
        on judged.review_date = overrides.review_date and judged.bond_id = overrides.bond_id
{%- endmacro %}
