# Does estimation pay if the aim is the sum of the users' rates? This is the paper's site, with joint
# phases that start from a beam toward each user, and with each operation's best pilots.
version: 2
extends: paper-model
drops: 60
realizations: 40
what_if: none
schemes: [conventional/lmmse, long-term/lmmse/joint, short-term/lmmse/joint]
power_control: {rules: [equal]}
tuning: {drops: 6, realizations: 20}
answer: {metric: sum_se, statistic: mean}
sweep: {specular_paths: [1, 3]}
scenarios:
  uplink: {combiners: [rzf]}
  downlink: {combiners: [wmmse], system: {radio: {link: downlink}}}
  maximum-ratio: {combiners: [mr]}
  # The most that estimation could add in the uplink: every element's channel is known for nothing.
  known-channels:
    combiners: [rzf]
    schemes: [conventional/perfect, long-term/perfect/joint, short-term/perfect/joint]
    system: {ris: {subsurface: [1, 1]}, pilots: {free: true, conventional_repeats: 1, long_term_repeats: 1}}
