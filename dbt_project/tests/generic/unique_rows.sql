{% test unique_rows(model, grain) %}
    select {{ grain | join(', ') }}
    from {{ model }}
    group by {{ grain | join(', ') }}
    having count(*) > 1
{% endtest %}
