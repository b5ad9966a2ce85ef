{# A table that the pipeline hands over. #}
{% macro run_table(name) -%}
    {{ source('run', name) }}
{%- endmacro %}
