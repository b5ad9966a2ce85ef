# The US Treasury's daily par yield curve, with one column for each tenor.
files: daily-treasury-rates*.csv
table: curves
date_format: month-first
constants: {curve: USD}
