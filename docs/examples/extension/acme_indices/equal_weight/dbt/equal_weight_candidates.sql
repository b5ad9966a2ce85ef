select * from {{ ref('general_candidates') }}
