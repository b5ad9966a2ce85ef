{# A table that the pipeline hands over. Outside the pipeline, the synthetic sample of one family. #}
{% macro run_table(name) -%}
    {%- if target.name != 'sample' -%}
        {{ source('run', name) }}
    {%- elif name in ('reviews', 'settings', 'valuations') -%}
        {#- dbt fixes what a model reads before it knows what is selected. -#}
        {%- for family in sample_families() %}{% do ref('sample_' ~ family ~ '_' ~ name) %}{% endfor -%}
        {{ ref('sample_' ~ sample_family(announce=name == 'settings') ~ '_' ~ name) }}
    {%- else -%}
        (select * exclude (family) from {{ ref('sample_' ~ name) }} where family = '{{ sample_family() }}')
    {%- endif -%}
{%- endmacro %}

{% macro sample_families() %}
    {{ return(['general', 'covered', 'floaters', 'linkers', 'rmbs', 'veqtor']) }}
{% endmacro %}

{# The family whose models are selected. Staging holds one rulebook's settings, so there can be only one. #}
{% macro sample_family(announce=false) %}
    {% set selected = [] %}
    {% for key in (selected_resources if execute else []) if key.startswith('model.indexmill.') %}
        {% do selected.append(graph.nodes[key].fqn[2]) %}
    {% endfor %}
    {% set chosen = sample_families() | select('in', selected) | list or [var('family', 'general')] %}
    {% if chosen | length > 1 or chosen[0] not in sample_families() %}
        {{ exceptions.raise_compiler_error(
            'One command builds one family of ' ~ sample_families() | join(', ') ~ ', and this one asks for '
            ~ chosen | join(' and ') ~ '. Try: dbt build --selector linkers'
        ) }}
    {% endif %}
    {% if announce and execute %}
        {{ log(
            'The sources are the synthetic sample of the ' ~ chosen[0] ~ ' family. For another, run '
            ~ '`dbt build --selector NAME` with ' ~ sample_families() | reject('in', chosen) | join(', ') ~ '.',
            info=true
        ) }}
    {% endif %}
    {{ return(chosen[0]) }}
{% endmacro %}
