# Corporate bonds below investment grade, with no issuer above 3%.
id: high_yield
family: general
base_date: 2023-12-29
base_value: 100
calendar: target
currency: EUR
entry_price: ask

selection:
  coupon_types: [fixed, zero, step]
  admits_sinkers: true
  filters:
    issuer_type: {one_of: [corporate]}
    features: {none_of: [convertible, private_placement]}
  min_amount: 250_000_000
  best_rating_notch: 11
  rating_of: bond_or_issuer
  min_months_to_maturity: 18
  to_stay: {min_amount: 150_000_000, min_months_to_maturity: 12}

caps: {issuer_percent: 3}

sub_indices:
  by: [rating]
  maturity_bounds: [1, 3, 5]

verification:
  max_spread_percent: 10
  max_move_percent: 8
