# Terms from the holdings of an iShares fund of dollar corporate bonds, such as LQD.
# The file has no day count, frequency or call dates, and rounds coupons to two decimals. Every bond is taken to be
# fixed, semi-annual and 30/360, which is wrong for banks' fixed-to-floating bonds.
files: LQD_holdings*
table: bonds
columns:
  bond_id: ISIN
  issuer: Name
  country: Location
  coupon: Coupon (%)
  accrual_start: Accrual Date
  first_settlement: Effective Date
constants: {issuer_type: corporate, coupon_type: fixed, frequency: 2, day_count: 30/360}
where: {Asset Class: Fixed Income}
values:
  country:
    Australia: AU
    Belgium: BE
    Brazil: BR
    Canada: CA
    France: FR
    Germany: DE
    Ireland: IE
    Japan: JP
    Luxembourg: LU
    Netherlands: NL
    Norway: NO
    Spain: ES
    Switzerland: CH
    United Kingdom: GB
    United States: US
