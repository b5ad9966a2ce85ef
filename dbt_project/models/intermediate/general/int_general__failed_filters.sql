with found as (
    select
        facts.review_date,
        facts.bond_id,
        conditions.* exclude (review_date),  -- noqa: RF02
        json_extract_string(facts.attributes, conditions.field) as attribute,
        coalesce(fields.words, if(attribute is null, [], [attribute])) as words
    from {{ ref('int_general__facts') }} as facts
    inner join {{ ref('int_general__conditions') }} as conditions
        on facts.review_date = conditions.review_date
    left join {{ ref('int_general__fields') }} as fields
        on
            facts.bond_id = fields.bond_id
            and facts.known_on = fields.known_on
            and facts.load_id = fields.load_id
            and conditions.field = fields.field
),

compared as (
    select
        *,
        if(ignores_case, list_transform(words, lambda word: {{ folded('word') }}), words) as has,
        if(ignores_case, list_transform(operands, lambda word: {{ folded('word') }}), operands) as needs,
        -- For a range, which is of numbers or of dates: how far the value is above the bound.
        coalesce(
            try_cast(words[1] as double) - try_cast(operands[1] as double),
            try_cast(words[1] as date) - try_cast(operands[1] as date)
        ) as excess
    from found
    where not (or_empty and words = [])
),

failed as (
    select
        review_date,
        to_stay,
        bond_id,
        field || ' ' || coalesce(nullif(array_to_string(words, ', '), ''), 'is empty') as found,
        field || ' ' || test || ' ' || array_to_string(operands, ', ') as wanted
    from compared
    where not case test
        when 'one_of' then list_has_any(has, needs)
        when 'none_of' then not list_has_any(has, needs)
        when 'all_of' then list_has_all(has, needs)
        when 'min' then coalesce(excess >= 0, false)
        when 'max' then coalesce(excess <= 0, false)
    end
)

select
    review_date,
    to_stay,
    bond_id,
    string_agg(found, '; ' order by wanted) as found,
    string_agg(wanted, '; ' order by wanted) as wanted
from failed
group by review_date, to_stay, bond_id
