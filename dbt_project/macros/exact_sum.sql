{#
  A sum whose bits do not depend on the order of its rows, which a parallel sum of doubles does.
  Give `over` a window's definition to make it a window function.
#}
{% macro exact_sum(expression, over=none) -%}
    cast(sum(cast({{ expression }} as decimal(38, 18))) {% if over is not none %}over ({{ over }}){% endif %} as double)
{%- endmacro %}
