# Investment-grade corporate bonds, screened on two attributes and tilted toward the better scores.
id: esg_screened
family: general
base_date: 2023-12-29
base_value: 100
calendar: target
currency: EUR
attributes: {esg_score: number, industry: text}

selection:
  coupon_types: [fixed, zero, step]
  filters:
    issuer_type: {one_of: [corporate]}
    features: {none_of: [convertible, private_placement]}
    esg_score: {min: 5}
    industry: {none_of: [tobacco, thermal coal, weapons]}
  min_amount: 300_000_000
  worst_rating_notch: 10
  rating_method: middle
  rating_of: bond_or_issuer
  to_stay:
    filters: {esg_score: {min: 4}}

weights: {tilt_by: esg_score}
caps: {issuer_percent: 5, groups: {industry: 40}}
sub_indices: {by: [industry]}
