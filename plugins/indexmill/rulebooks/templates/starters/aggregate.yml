# Investment-grade bonds of every kind of issuer in four currencies, with a hedged version.
id: aggregate
family: general
base_date: 2023-12-29
base_value: 100
calendar: target
currency: EUR
schedule: {projected: true}
settlement: next_calendar_day_or_month

selection:
  currencies: [EUR, USD, GBP, JPY]
  coupon_types: [fixed, zero, step]
  admits_sinkers: true
  filters:
    features: {none_of: [convertible, private_placement]}
  min_amount: {EUR: 300_000_000, USD: 300_000_000, GBP: 200_000_000, JPY: 35_000_000_000}
  worst_rating_notch: 10
  rating_method: middle
  rating_of: bond_or_issuer

sub_indices:
  by: [currency, issuer_type, rating]
  maturity_bounds: [1, 3, 5, 7, 10]
  crossed: [[currency, maturity]]

hedge: {ratio_percent: 100}

verification:
  peers: [currency, issuer_type, coupon_type]
