select * from {{ source('run', 'amounts') }}
