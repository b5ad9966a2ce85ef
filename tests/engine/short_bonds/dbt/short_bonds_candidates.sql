with terms as ({{ as_at(ref('stg_bonds'), ['bond_id'], 'cutoff', dated=false) }}),

amounts as ({{ as_at(ref('stg_amounts'), ['bond_id'], 'cutoff') }}),

judged as (
    select
        review_date,
        bond_id,
        amounts.amount,
        terms.maturity as maturity_value,
        maturity_value <= reviews.rebalance_date + to_years(reviews.max_years::integer) as passes_maturity,
        valuations.bid is not null and not valuations.is_redeemed as can_be_held
    from terms
    inner join amounts using (review_date, bond_id)
    inner join {{ ref('stg_valuations') }} as valuations using (review_date, bond_id)
    inner join {{ ref('stg_reviews') }} as reviews using (review_date)
)

{{ with_overrides('judged', by_rules='passes_maturity and can_be_held', can_be_held='can_be_held') }}
