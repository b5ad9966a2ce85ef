with named as (
    select field from {{ ref('int_general__conditions') }}
    union
    select unnest(string_split(unnest_slicings.slicing, ' ')) as field
    from (select unnest(slicings) as slicing from {{ ref('stg_reviews') }}) as unnest_slicings
    union
    select unnest(json_keys(group_caps)) as field from {{ ref('stg_reviews') }}
),

wanted as (
    select field from named
    except
    select unnest(['rating', 'maturity_band'] || json_keys(attribute_types)) as field
    from {{ ref('stg_reviews') }}
),

texts as (
    select
        bonds.bond_id,
        bonds.known_on,
        bonds.load_id,
        bonds.features,
        wanted.field,
        json_extract_string(to_json(bonds), wanted.field) as value  -- noqa: RF02
    from {{ ref('stg_bonds') }} as bonds
    cross join wanted
)

select
    bond_id,
    known_on,
    load_id,
    field,
    case
        when value is null then []
        when field = 'features' then features
        else [value]
    end as words
from texts
