# The ECB's reference rates, for an index in euros. The ECB quotes a currency for one euro, so each is inverted.
# For an index in dollars, divide two columns: --set series=FX_GBPUSD --ratio value=USD/GBP --table series
files: eurofxref-hist*
table: series
invert: value
wide: [USD, JPY, GBP, CHF, CAD, AUD, NZD, SEK, NOK, DKK, PLN, CZK, HUF, CNY, HKD, SGD, KRW, INR, BRL, MXN, ZAR]
values:
  series:
    USD: FX_USDEUR
    JPY: FX_JPYEUR
    GBP: FX_GBPEUR
    CHF: FX_CHFEUR
    CAD: FX_CADEUR
    AUD: FX_AUDEUR
    NZD: FX_NZDEUR
    SEK: FX_SEKEUR
    NOK: FX_NOKEUR
    DKK: FX_DKKEUR
    PLN: FX_PLNEUR
    CZK: FX_CZKEUR
    HUF: FX_HUFEUR
    CNY: FX_CNYEUR
    HKD: FX_HKDEUR
    SGD: FX_SGDEUR
    KRW: FX_KRWEUR
    INR: FX_INREUR
    BRL: FX_BRLEUR
    MXN: FX_MXNEUR
    ZAR: FX_ZAREUR
