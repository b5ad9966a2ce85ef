{# A null weight is for the calculation to report, since it can name what to load. #}
{% test sums_to_one(model, column_name) %}
    select review_date, index_id
    from {{ model }}
    group by review_date, index_id
    having count({{ column_name }}) = count(*) and not abs(sum({{ column_name }}) - 1) < 1e-10
{% endtest %}
