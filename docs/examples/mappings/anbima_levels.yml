# For `reconcile`: IRF-M and its two bands, from the first table of ANBIMA's daily file.
table: levels
section: TOTAIS
date_format: day-first
decimal: comma
encoding: cp1252
columns: {date: Data de Referência, index_id: INDICE, level: Número Índice}
constants: {return_type: total}
where: {INDICE: [IRF-M, IRF-M 1, IRF-M 1+]}
values:
  index_id: {IRF-M: irfm, IRF-M 1: irfm.maturity_0_1, IRF-M 1+: irfm.maturity_1_plus}
