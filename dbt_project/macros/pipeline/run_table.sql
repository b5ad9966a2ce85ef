{# A table that the pipeline hands over. Outside the pipeline, the synthetic sample of one family. #}
{% macro run_table(name) -%}
    {%- set family = var('family', 'general') -%}
    {%- if target.name != 'sample' -%}
        {{ source('run', name) }}
    {%- elif name in ('reviews', 'settings', 'valuations') -%}
        {{ ref('sample_' ~ family ~ '_' ~ name) }}
    {%- else -%}
        (select * exclude (family) from {{ ref('sample_' ~ name) }} where family = '{{ family }}')
    {%- endif -%}
{%- endmacro %}
