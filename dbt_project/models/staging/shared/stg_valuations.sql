select * from {{ source('run', 'valuations') }}
