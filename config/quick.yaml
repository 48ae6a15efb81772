# The paper's figures at the paper's array sizes, from few drops and blocks: a first look.
version: 2
extends: paper
name: quick
reproduces: Figures 5 to 12 of Demir and Björnson (2022), from few drops
drops: 24
realizations: 100
tuning: {drops: 6, realizations: 40}
scenarios:
  power-sweep: {drops: 12}
