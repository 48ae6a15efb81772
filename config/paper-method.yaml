# The model of Demir and Björnson (2022), and their method too: their phase rule, their pilot lengths
# and their lower bound on the rate. It is for reproducing that paper. To judge a RIS, extend
# `paper-model` instead, which gives every operation its best pilots and phases.
version: 2
extends: paper-model
schemes: [conventional/lmmse, short-term/lmmse/relaxed, long-term/lmmse/relaxed]
answer: {shown_measure: se}
tuning: {metric: se, phases: relaxed}
what_if: none
system:
  ris: {subsurface: [4, 4]}
  pilots: {long_term_repeats: short-term}
