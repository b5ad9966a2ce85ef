select
    reviews.*,
    settings.*
from {{ source('run', 'reviews') }} as reviews
cross join {{ source('run', 'settings') }} as settings
