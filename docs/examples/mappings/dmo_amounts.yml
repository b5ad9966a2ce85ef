# Amounts from the UK DMO's report of gilts in issue (D1A), in millions and before any inflation uplift.
files: "*D1A*.xml"
table: amounts
columns: {bond_id: ISIN_CODE, date: CLOSE_OF_BUSINESS_DATE, amount: TOTAL_AMOUNT_IN_ISSUE}
scale: {amount: 1e6}
