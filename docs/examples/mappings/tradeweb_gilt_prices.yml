# Tradeweb-FTSE gilt closes: conventional gilts only. Remove `where` to load bills, strips and linkers too.
files: Tradeweb_FTSE_ClosePrices_*.csv
table: prices
date_format: day-first
columns: {date: Close of Business Date, bond_id: ISIN, bid: Clean Price}
constants: {source: Tradeweb}
where: {Type: Conventional}
