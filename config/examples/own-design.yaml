# A joint rule, a power rule and a path-loss model from a Python file. Reading this study runs it.
version: 2
extends: paper-method
plugins: [own_design.py]
drops: 40
realizations: 100
schemes: [long-term/lmmse/fair-gain, short-term/lmmse/fair-gain, long-term/lmmse/relaxed]
power_control: {rules: [max-min, fractional]}
system: {propagation: {model: two-slope, carrier_ghz: 3.5}}
answer: {metric: se_ergodic}
