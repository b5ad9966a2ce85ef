# The amounts that IRF-M holds, from the second table of ANBIMA's daily file: thousands of bonds of 1,000 reais.
# They change only at a rebalance, and are dated here by the file, not by the cut-off on which they were taken.
files: ima_completo*.txt
table: amounts
section: COMPOSIÇÃO DE CARTEIRA
date_format: day-first
decimal: comma
encoding: cp1252
columns: {date: Data de Referência, amount: Quantidade (1.000 títulos)}
joins: {bond_id: "{Títulos}_{Data de Vencimento:%Y-%m-%d}"}
scale: {amount: 1e6}
where: {INDICE: IRF-M}
