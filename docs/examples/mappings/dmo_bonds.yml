# Terms from the UK DMO's report of gilts in issue (D1A). The coupon is the start of the gilt's name.
# The report does not say which new gilts have a long first coupon: load their first_coupon yourself.
files: "*D1A*.xml"
table: bonds
columns:
  bond_id: ISIN_CODE
  coupon: INSTRUMENT_NAME
  coupon_type: INSTRUMENT_TYPE
  inflation_index: INSTRUMENT_TYPE
  index_lag_months: INSTRUMENT_TYPE
  yield_convention: INSTRUMENT_TYPE
  base_cpi: BASE_RPI_87
  accrual_start: FIRST_ISSUE_DATE
  first_settlement: FIRST_ISSUE_DATE
  maturity: REDEMPTION_DATE
extract: {coupon: "^(.+?)%"}
values:
  coupon_type: {Conventional: fixed, Index-linked 3 months: inflation_linked, Index-linked 8 months: inflation_linked}
  inflation_index: {Conventional: "", Index-linked 3 months: UKRPI, Index-linked 8 months: UKRPI}
  index_lag_months: {Conventional: "", Index-linked 3 months: 3, Index-linked 8 months: 8}
  yield_convention: {Conventional: money_market, Index-linked 3 months: compounded, Index-linked 8 months: compounded}
constants:
  issuer: United Kingdom
  issuer_type: sovereign
  country: GB
  currency: GBP
  frequency: 2
  day_count: ACT/ACT
  calendar: london
  # A trade that settles on the DMO's ex-dividend date, seven days before the coupon, still gets the coupon.
  ex_dividend_days: 6
