{#
  A sum whose bits do not depend on the order of its rows, which a parallel sum of doubles does.
  Give `over` a window's definition to make it a window function.
#}
{% macro exact_sum(expression, over=none) -%}
    cast(sum({{ fixed_point(expression) }}) {% if over is not none %}over ({{ over }}){% endif %} as double)
{%- endmacro %}

{# Sums of these are exact, and so can be taken in steps. #}
{% macro fixed_point(expression) -%}
    cast({{ expression }} as decimal(38, 18))
{%- endmacro %}

{#
  An exact sum over a window with a row for each bond. It counts in units of 2^-60, because turning each row's
  decimal back into a double would take longer than all the rest.
#}
{% macro exact_running_sum(expression, over) -%}
    (cast(sum(cast({{ expression }} * 1152921504606846976 as hugeint)) over ({{ over }}) as double) / 1152921504606846976)
{%- endmacro %}
