with caps as (
    select
        review_date,
        bond_cap,
        issuer_cap,
        unnest(map_entries(from_json(group_caps, '"map(varchar, double)"')), recursive := true) as cap
    from {{ ref('stg_reviews') }}
)

select
    bonds.review_date,
    bonds.bond_id,
    bonds.issuer,
    bonds.size,
    caps.bond_cap,
    caps.issuer_cap,
    caps.key as field,
    classes.capped_groups[caps.key] as class,
    caps.value as cap
from {{ ref('int_general__base_values') }} as bonds
inner join caps on bonds.review_date = caps.review_date
left join {{ ref('int_general__classes') }} as classes
    on bonds.review_date = classes.review_date and bonds.bond_id = classes.bond_id
