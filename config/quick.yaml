# The paper's figures at the paper's array sizes, from few drops and blocks: a first look.
version: 1
extends: paper
name: quick
drops: 24
realizations: 100
tuning: {drops: 6, realizations: 40}
scenarios:
  power-sweep: {drops: 12}
