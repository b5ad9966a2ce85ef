# A country-capped index over PIMCO's GLAD constituents, as pimco_universe.py writes them.
id: global_capped
family: general
name: Global investment-grade bonds, countries capped at 10% (prices derived from yields)
base_date: 2021-07-01
base_value: 100
calendar: target
currency: USD
attributes: {region: text}

selection:
  currencies: [USD, EUR, JPY, GBP, CAD, AUD, CHF, CNY, KRW]
  worst_rating_notch: 10

caps: {groups: {country: 10}}
sub_indices: {by: [region, sector]}
