select * from {{ source('run', 'attributes') }}
