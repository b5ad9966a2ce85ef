# ANBIMA's indicative yields of Brazil's fixed-rate government bonds.
# The file has no ISIN, so a bond's id is its type and maturity, as in LTN_2026-01-01.
files: [ms_titulos_publicos_*.txt, "ms[0-9]*.txt"]
table: prices
decimal: comma
encoding: cp1252
columns: {date: Data Referencia, bid: Tx. Indicativas}
joins: {bond_id: "{Titulo}_{Data Vencimento:%Y-%m-%d}"}
constants: {price_type: yield, source: ANBIMA}
where: {Titulo: [LTN, NTN-F]}
