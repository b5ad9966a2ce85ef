# Amounts of the securitized euro bonds in a PIMCO constituents file, which states them in millions.
files: PIMCO_GLAD_Constituents_*
table: amounts
date_format: month-first
columns: {date: As of Date, bond_id: ISIN number, amount: Face Value Local}
scale: {amount: 1e6}
where: {Sector: Securitized, Currency: EUR}
