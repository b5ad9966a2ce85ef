{#
  dbt builds a relation under a temporary name and swaps it in, which takes longer than most of our queries.
  A run's database starts empty, so there our models are simply created. All else is left to dbt.
#}
{% materialization table, adapter='duckdb', supported_languages=['sql', 'python'] %}
    {# dbt runs a Python model only from the materialization itself, and not from a macro that it calls. #}
    {% if model.language == 'python' %}
        {{ drop_relation_if_exists(load_cached_relation(this)) }}
        {{ run_hooks(pre_hooks) }}
        {% call statement('main', language='python') -%}
            {{- create_table_as(false, this, compiled_code, 'python') }}
        {%- endcall %}
        {{ run_hooks(post_hooks) }}
        {{ adapter.commit() }}
        {{ return({'relations': [this.incorporate(type='table')]}) }}
    {% endif %}
    {{ return(created_in_place('table') if is_ours_and_new() else dbt.materialization_table_duckdb()) }}
{% endmaterialization %}

{% materialization view, adapter='duckdb' %}
    {{ return(created_in_place('view') if is_ours_and_new() else dbt.materialization_view_default()) }}
{% endmaterialization %}

{% macro is_ours_and_new() %}
    {{ return(
        target.name == 'scratch' and model.package_name == 'indexmill' and model.language == 'sql'
        and not (pre_hooks or post_hooks) and load_cached_relation(this) is none
    ) }}
{% endmacro %}

{% macro created_in_place(type) %}
    {% call statement('main', auto_begin=false) -%}
        create {{ type }} {{ this }} as (
            {{ compiled_code }}
        )
    {%- endcall %}
    {{ return({'relations': [this.incorporate(type=type)]}) }}
{% endmacro %}
