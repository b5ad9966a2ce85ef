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

records as materialized (
    select
        bond_id,
        known_on,
        load_id,
        features,
        to_json(bonds) as terms  -- noqa: RF02
    from {{ ref('stg_bonds') }} as bonds  -- noqa: AL05
    where exists (select 1 from wanted)
),

texts as (
    select
        records.* exclude (terms),  -- noqa: RF02
        wanted.field,
        json_extract_string(records.terms, wanted.field) as value
    from records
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
