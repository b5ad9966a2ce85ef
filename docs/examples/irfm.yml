# ANBIMA's IRF-M: Brazil's fixed-rate government bonds (LTN and NTN-F), each held to maturity.
# The rules are our reading, confirmed only by the fit to the official levels. Our levels are not official.
id: irfm
family: general
name: Brazilian fixed-rate government bonds, after IRF-M
base_date: 2014-01-02
base_value: 100
calendar: brazil
currency: BRL

schedule:
  day: first_business_day
  cutoff_days: 3
cash: reinvested
missing_quote: last_yield

selection:
  filters:
    issuer_type: {one_of: [sovereign]}
  min_months_to_maturity: 0

# IRF-M 1 and IRF-M 1+. A bond with exactly a year to run is in the first.
sub_indices:
  maturity_bounds: [0, 1]
  maturity_on_bound: shorter_band
