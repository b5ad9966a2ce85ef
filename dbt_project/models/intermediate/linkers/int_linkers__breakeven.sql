with matched as (
    select
        pairs.review_date,
        pairs.index_id,
        pairs.nominal_id as bond_id,
        {{ exact_sum(
            'pairs.linker_amount * (linker.bid + linker.accrued) * linker.index_ratio * linker.factor
            / ((nominal.bid + nominal.accrued) * nominal.factor)'
        ) }} as amount
    from {{ ref('int_linkers__nominals') }} as pairs
    inner join {{ ref('stg_valuations') }} as linker
        on pairs.review_date = linker.review_date and pairs.linker_id = linker.bond_id
    inner join {{ ref('stg_valuations') }} as nominal
        on pairs.review_date = nominal.review_date and pairs.nominal_id = nominal.bond_id
    group by pairs.review_date, pairs.index_id, pairs.nominal_id
)

select * from ({{ with_kept_bonds('matched', "ends_with(index_id, '.breakeven')") }}) as lists
