# For `reconcile`: the holdings of a VanEck fund, such as FLTR, by FIGI and without its cash.
# The weights are rounded, so market values are used in their place.
files: FLTR_holdings_*.csv
table: constituents
dated_by_name: date
columns: {bond_id: Identifier, market_value: Market Value}
constants: {weight: ""}
where: {Asset Category: Bond}
