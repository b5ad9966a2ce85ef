{% set sector = 'partition by review_date, level_3_sector' %}
{% set by_balance = sector ~ ' order by balance desc, bond_id' %}

with ranked as (
    select
        review_date,
        bond_id,
        row_number() over ({{ by_balance }}) as sector_rank,
        coalesce(
            {{ exact_sum('balance', by_balance ~ ' rows between unbounded preceding and 1 preceding') }}, 0
        ) as larger_balance,
        {{ exact_sum('balance', sector) }} as sector_balance
    from {{ ref('int_rmbs__eligibility') }}
    where is_eligible
),

with_coverage as (
    select
        judged.*,
        ranked.sector_rank,
        ranked.larger_balance * 100 / ranked.sector_balance as percent_covered_by_larger,
        -- A bond is needed for as long as the larger ones fall short of the coverage, by more than
        -- the half cent within which rounding would decide an exact tie.
        coalesce(
            ranked.sector_rank <= reviews.min_bonds
            or ranked.sector_balance * reviews.coverage_percent / 100 - ranked.larger_balance > 0.005,
            false
        ) as is_within_coverage
    from {{ ref('int_rmbs__eligibility') }} as judged
    inner join {{ ref('stg_reviews') }} as reviews on judged.review_date = reviews.review_date
    left join ranked on judged.review_date = ranked.review_date and judged.bond_id = ranked.bond_id
)

{{ with_overrides(
    'with_coverage',
    by_rules='is_within_coverage',
    can_be_held='passes_currency and passes_factor and passes_redemption and bid_value > 0 and amount_value > 0',
    verdict='is_selected'
) }}
