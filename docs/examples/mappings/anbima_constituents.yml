# For `reconcile`: IRF-M's constituents, from the second table of ANBIMA's daily file.
# Its prices include accrued interest, so they are left out.
table: constituents
section: COMPOSIÇÃO DE CARTEIRA
date_format: day-first
decimal: comma
encoding: cp1252
columns: {date: Data de Referência, market_value: Carteira a Mercado (R$ mil)}
joins: {bond_id: "{Títulos}_{Data de Vencimento:%Y-%m-%d}"}
where: {INDICE: IRF-M}
