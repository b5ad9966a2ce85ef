# A user's own index: US Treasury inflation-protected securities, on the linker family.
id: us_tips
extends: eur_inflation_linked
name: US Treasury inflation-protected securities
base_date: 2000-01-31
calendar: sifma
currency: USD
settlement_days: 1

selection:
  countries: [US]
  joined: null
  inflation_indices: [USCPI]

sub_indices:
  publish: [maturity]
