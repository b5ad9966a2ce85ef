{#
  The rows of `relation` (review_date, bond_id, ...) with `passes_<name>` for each of the rulebook's
  custom rules, and `<name>_value` and `<name>_limit` where the rule has `value` and `limit`.
  A bond to which a rule gives no verdict fails it.
#}
{% macro with_custom_rules(relation) -%}
    {%- set names = var('custom_rules', []) -%}
    select
        judged.*
        {%- for name in names %},
        coalesce(rule_{{ name }}.passes, false) as passes_{{ name }}
            {%- for column in compared_by_rule(name) %},
        rule_{{ name }}."{{ column }}" as {{ name }}_{{ column }}
            {%- endfor %}
        {%- endfor %}
    from {{ relation }} as judged
    {%- for name in names %}
    left join ({{ verdicts_of_rule(name) }}) as rule_{{ name }}
        on judged.review_date = rule_{{ name }}.review_date and judged.bond_id = rule_{{ name }}.bond_id
    {%- endfor %}
{%- endmacro %}

{# One row for each review and bond, however many the rule's model has. #}
{% macro verdicts_of_rule(name) -%}
    select
        review_date,
        bond_id,
        case
            when count(distinct coalesce(passes, false)) = 1 then bool_and(passes)
            else error(concat(
                'rule_{{ name }} both passes and fails ', bond_id, ' on ', review_date,
                '. Give one row for each review and bond.'
            ))
        end as passes
        {%- for column in compared_by_rule(name) %},
        min("{{ column }}") as "{{ column }}"
        {%- endfor %}
    from {{ ref('rule_' ~ name) }}
    group by review_date, bond_id
{%- endmacro %}

{# Which of the optional columns a rule's model has. It stops the build if one that is required is amiss. #}
{% macro compared_by_rule(name) -%}
    {%- if not execute -%}{{ return([]) }}{%- endif -%}
    {%- set types = {} -%}
    {%- for column in adapter.get_columns_in_relation(ref('rule_' ~ name)) -%}
        {%- do types.update({column.name | lower: column.dtype | lower}) -%}
    {%- endfor -%}
    {%- for column, type in [('review_date', 'date'), ('bond_id', 'varchar'), ('passes', 'boolean')] -%}
        {%- if types and types.get(column) != type -%}
            {%- do exceptions.raise_compiler_error(
                'rule_' ~ name ~ ' needs a column ' ~ column ~ ' of type ' ~ type ~ ', and has '
                ~ ('one of type ' ~ types[column] if column in types else 'only ' ~ types | join(', ')) ~ '.'
            ) -%}
        {%- endif -%}
    {%- endfor -%}
    {{- return(['value', 'limit'] | select('in', types) | list) -}}
{%- endmacro %}
