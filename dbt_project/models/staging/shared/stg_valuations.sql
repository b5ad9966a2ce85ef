{% set marks = {
    'quote_date': 'date',
    'bid': 'double',
    'ask': 'double',
    'is_flat': 'boolean',
    'accrued': 'double',
    'ex_dividend_coupon': 'double',
    'factor': 'double',
    'index_ratio': 'double',
    'fx_rate': 'double',
    'is_redeemed': 'boolean',
    'redeemed_on': 'date',
} %}
{% set types = {
    'review_date': 'date',
    'bond_id': 'varchar',
    'settlement_date': 'date',
    'rebalance_settlement': 'date',
    'dirty_price': 'double',
    'yield': 'double',
    'yield_is_bounded': 'boolean',
    'macaulay_duration': 'double',
    'modified_duration': 'double',
    'convexity': 'double',
    'coupon': 'double',
    'held_share': 'double',
    'first_quote_date': 'date',
    'last_principal_date': 'date',
    'date': 'date',
    'equity_price': 'double',
    'implied_volatility': 'double',
} %}
{% set valuations = run_table('valuations') %}
{% set described = run_query('describe ' ~ valuations) if execute is true else [['bond_id']] %}

-- Each family gives some of these columns. One from another package may add its own, which keep their types.
select  -- noqa: disable=RF06
{%- for name in described | map('first') %}
    {%- set type = types.get(name) or marks.get(name.removeprefix('cutoff_')) %}
    {% if type %}cast("{{ name }}" as {{ type }}) as {% endif %}"{{ name }}"{{ ',' if not loop.last }}
{%- endfor %}
from {{ valuations }}
