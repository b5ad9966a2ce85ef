{# Grouping by a hash is quicker than by the texts, which then judge only the rows that share one. #}
{% test unique_rows(model, grain) %}
    {% set key = grain | join(', ') %}
    select {{ key }}
    from {{ model }}
    where hash({{ key }}) in (select hash({{ key }}) from {{ model }} group by all having count(*) > 1)
    group by {{ key }}
    having count(*) > 1
{% endtest %}
