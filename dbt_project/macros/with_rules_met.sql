{#
  The rows of `judged`, with a column that says whether each of their `passes_<rule>` is true. So a rule is
  named only where it is written.
#}
{% macro with_rules_met(judged, name='meets_rules') -%}
    select *, least(unpack(columns('^passes_') is true)) as {{ name }} from {{ judged }}
{%- endmacro %}

{# The same, after the rulebook's custom rules have joined the family's own. #}
{% macro with_all_rules_met(judged, name='meets_rules') -%}
    {{ with_rules_met('(' ~ with_custom_rules(judged) ~ ')', name) }}
{%- endmacro %}
