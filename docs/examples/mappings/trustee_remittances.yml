# A trustee's distributions, in dollars, as remittances per 100 of original face.
# The report's rate is that of the period just paid: it is the next period's only for a fixed-rate class.
files: "*_remittance.csv"
table: remittances
columns: {bond_id: cusip, date: distribution_date, factor: ending_factor, coupon: pass_through_rate}
ratios:
  interest: [interest, original_face]
  principal: [principal, original_face]
scale: {interest: 100, principal: 100}
# Interest-only classes have no face.
skip: {original_face: "0.00"}
