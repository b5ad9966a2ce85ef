select
    cast(ratings.entity as varchar) as entity,
    cast(ratings.agency as varchar) as agency,
    cast(ratings.date as date) as date,
    cast(ratings.rating as varchar) as rating,
    cast(ratings.known_on as date) as known_on,
    cast(ratings.line as integer) as line,
    cast(ratings.load_id as integer) as load_id,
    cast(ratings.visible_on as date) as visible_on,
    scale.notch
from {{ run_table('ratings') }} as ratings
left join {{ ref('rating_scale') }} as scale on ratings.rating = scale.rating
