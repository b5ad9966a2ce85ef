select
    ratings.*,
    scale.notch
from {{ source('run', 'ratings') }} as ratings
left join {{ ref('rating_scale') }} as scale on ratings.rating = scale.rating
