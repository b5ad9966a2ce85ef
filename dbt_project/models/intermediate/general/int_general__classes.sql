with bands as (
    {{ maturity_bands('bands_include_upper_bound') }}
),

profiles as (
    select
        bond_id,
        known_on,
        load_id,
        string_agg(field || to_json(words) order by field) as profile
    from {{ ref('int_general__fields') }}
    group by bond_id, known_on, load_id
),

bonds as (
    select
        facts.review_date,
        facts.bond_id,
        facts.known_on,
        facts.load_id,
        facts.attributes,
        coalesce(profiles.profile, '') as profile,
        coalesce(facts.notch, 0) as notch,
        coalesce(bands.band, '') as band
    from {{ ref('int_general__facts') }} as facts
    left join profiles using (bond_id, known_on, load_id)  -- noqa: ST07
    left join bands on {{ in_band('bands', 'facts') }}
),

-- Many bonds agree in the fields that count, their attributes, rating and band. One stands for them all.
states as materialized (
    select
        *,
        row_number() over () as state
    from (select distinct on (profile, attributes, notch, band) * exclude (review_date) from bonds) as found
),

settings as (
    select distinct
        slicings,
        json_keys(group_caps) as capped_fields,
        attribute_types
    from {{ ref('stg_reviews') }}
),

grades as (
    select
        notch,
        rtrim(rating, '+-') as grade
    from {{ ref('rating_scale') }}
    where regexp_full_match(rating, '[ABC]+[+-]?|D')
),

attributes as (
    select
        states.state,
        settings.attribute_types,
        unnest(json_keys(states.attributes)) as field,
        unnest(json_extract_string(states.attributes, '$.*')) as value
    from states
    cross join settings
),

labelled as (
    select
        states.state,
        fields.field,
        unnest(fields.words) as label
    from states
    inner join {{ ref('int_general__fields') }} as fields using (bond_id, known_on, load_id)  -- noqa: ST07

    union all

    select
        state,
        field,
        if(
            json_extract_string(attribute_types, field) = 'number',
            replace(printf('%.15g', try_cast(value as double)), '-', 'minus '),
            value
        ) as label
    from attributes

    union all

    select
        states.state,
        'rating' as field,
        coalesce(grades.grade, 'NR') as label
    from states
    left join grades on states.notch = grades.notch

    union all

    select
        state,
        'maturity_band' as field,
        band as label
    from states
    where band != ''
),

-- Such as country_de. Values that differ only in case or punctuation are one class.
classes as (
    select distinct
        state,
        field,
        trim(
            regexp_replace(
                lower(if(field = 'maturity_band', 'maturity', field) || '_' || label), '[^\pL\pN]+', '_', 'g'
            ),
            '_'
        ) as class
    from labelled
    where label is not null
),

slicings as (
    select distinct string_split(unnest(slicings), ' ') as fields from settings
),

-- A bond can have several features, and so several classes of one field.
parts as (
    select
        classes.state,
        slicings.fields,
        list_position(slicings.fields, classes.field) as position,
        list(classes.class) as choices
    from classes
    inner join slicings on list_contains(slicings.fields, classes.field)
    group by classes.state, slicings.fields, classes.field
),

crossed as (
    select
        state,
        -- noqa: disable=PRS
        list_reduce(
            list(choices order by position),
            lambda heads, tails: flatten(
                list_transform(heads, lambda head: list_transform(tails, lambda tail: head || '_' || tail))
            )
        ) as suffixes
    -- noqa: enable=PRS
    from parts
    group by state, fields
    having count(*) = len(fields)
),

sliced as (
    select
        state,
        '.' || array_to_string(list_sort(list_distinct(flatten(list(suffixes)))), ' .') as sub_indices
    from crossed
    group by state
),

grouped as (
    select
        classes.state,
        map_from_entries(list((classes.field, classes.class))) as capped_groups
    from classes
    inner join settings on list_contains(settings.capped_fields, classes.field)
    group by classes.state
)

select
    bonds.review_date,
    bonds.bond_id,
    sliced.sub_indices,
    grouped.capped_groups
from bonds
inner join states using (profile, attributes, notch, band)  -- noqa: ST07
left join sliced on states.state = sliced.state
left join grouped on states.state = grouped.state
where sliced.state is not null or grouped.state is not null
