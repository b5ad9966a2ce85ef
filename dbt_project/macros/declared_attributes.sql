{# The rulebook's attributes, as a dict of each name and its SQL type. The rulebook allows only plain names. #}
{% macro declared_attributes() %}
    {% set query = 'select any_value(attribute_types) from ' ~ ref('stg_reviews') %}
    {% set declared = {} %}
    {% if execute is true %}
        {% for name, kind in fromjson(run_query(query)[0][0] or '{}').items() %}
            {% do declared.update({name: {'text': 'varchar', 'number': 'double', 'date': 'date'}[kind]}) %}
        {% endfor %}
    {% endif %}
    {{ return(declared) }}
{% endmacro %}
