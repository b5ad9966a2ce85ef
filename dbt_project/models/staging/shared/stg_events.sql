select * from {{ source('run', 'events') }}
