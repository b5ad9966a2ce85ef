# Prices from the holdings of an iShares fund. No row has a date: put it in the file's name, or give --set date=DATE.
files: LQD_holdings_*
table: prices
dated_by_name: date
columns: {bond_id: ISIN, bid: Price}
constants: {source: iShares}
where: {Asset Class: Fixed Income}
