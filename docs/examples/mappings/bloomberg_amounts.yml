# Amounts from a Bloomberg bond search. "Amt Issued" includes later taps, so it overstates the early days.
files: TIPS.xlsx
table: amounts
date_format: month-first
columns: {bond_id: CUSIP, date: Issue Date, amount: Amt Issued}
