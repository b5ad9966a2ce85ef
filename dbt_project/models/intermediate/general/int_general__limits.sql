{{ config(materialized='view') }}

select
    review_date,
    unnest(
        from_json(limits, '[{
            "to_stay": "boolean", "min_amount": "map(varchar, double)", "worst_rating_notch": "int",
            "best_rating_notch": "int", "min_months_to_maturity": "int", "max_age_years": "int",
            "largest": "int", "filters": [{
                "field": "varchar", "test": "varchar", "operands": ["varchar"], "or_empty": "boolean",
                "ignores_case": "boolean"
            }]
        }]'),
        max_depth := 2
    ) as limits
from {{ ref('stg_reviews') }}
