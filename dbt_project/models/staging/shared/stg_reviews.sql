select
    cast(reviews.review_date as date) as review_date,
    cast(reviews.event as varchar) as event,
    cast(reviews.rebalance_date as date) as rebalance_date,
    cast(reviews.cutoff as date) as cutoff,
    cast(reviews.is_final as boolean) as is_final,
    cast(reviews.previous_rebalance_date as date) as previous_rebalance_date,
    cast(settings.rulebook_id as varchar) as rulebook_id,
    cast(settings.started_indices as varchar[]) as started_indices,
    -- Each family adds dates and settings of its own.
    reviews.* exclude (review_date, event, rebalance_date, cutoff, is_final, previous_rebalance_date),
    settings.* exclude (rulebook_id, started_indices)
from {{ run_table('reviews') }} as reviews
cross join {{ run_table('settings') }} as settings
