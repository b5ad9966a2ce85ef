# FedInvest's end-of-day prices of US Treasuries. The file has no header and no date: put the date in its name.
# The end-of-day price is 0 until the day has closed.
files: securityprice*.csv
table: prices
header_row: 0
dated_by_name: date
columns: {bond_id: "#1", bid: "#8"}
constants: {source: FedInvest}
skip: {"#8": "0.000000"}
