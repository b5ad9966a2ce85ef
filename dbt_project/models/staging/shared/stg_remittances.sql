select * from {{ source('run', 'remittances') }}
