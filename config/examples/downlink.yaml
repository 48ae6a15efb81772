# The paper's site in both directions. The BS has the power of its eight UEs together.
version: 2
extends: paper-method
drops: 300
realizations: 100
combiners: [rzf]
power_control: {rules: [max-min]}
tuning: {drops: 16, realizations: 50, metric: se_ergodic}
answer: {metric: se_ergodic}
system:
  radio: {bs_power_mw: 800}
sweep:
  link: [uplink, downlink]
  specular_paths: [1, 3]
figures:
  downlink: {kind: decision}
