select
    review_date,
    to_stay,
    unnest(filters, recursive := true) as condition
from {{ ref('int_general__limits') }}
