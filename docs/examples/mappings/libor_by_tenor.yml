# A history of USD LIBOR with one column for each tenor.
files: LIBOR_USD_*.csv
table: series
date_format: day-first
wide: [ON, 1M, 3M, 6M]
values:
  series: {ON: USD_LIBOR_ON, 1M: USD_LIBOR_1M, 3M: USD_LIBOR_3M, 6M: USD_LIBOR_6M}
