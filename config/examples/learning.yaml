# A data set from which train_estimator.py learns an estimator for short pilots.
version: 2
extends: paper-method
drops: 100
realizations: 20
schemes: [long-term/ls/relaxed, long-term/lmmse/relaxed]
combiners: [rzf]
power_control: {rules: [full]}
system:
  bs: {antennas: 32}
  users: {count: 4}
  ris: {rows: 8, columns: 8}
  pilots: {long_term_repeats: 1}
dataset: {scheme: long-term/ls/relaxed, format: npz}
