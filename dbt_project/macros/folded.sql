{# Text without its case and spaces, for comparing names that people type. #}
{% macro folded(text) -%}
    regexp_replace(lower({{ text }}), '[\s\pZ]', '', 'g')
{%- endmacro %}
