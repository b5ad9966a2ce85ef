select * from {{ source('run', 'prior_members') }}
