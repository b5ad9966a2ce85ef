select * from {{ source('run', 'bonds') }}
