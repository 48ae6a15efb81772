# A plugin that goes from the pilots straight to phases and precoders, with a sweep of its parameter.
version: 2
extends: jiang
plugins: [best_pattern.py]
drops: 40
schemes: [short-term/ls/best-pattern, short-term/ls/relaxed]
system: {pilots: {patterns: 20}}
sweep: {parameters.regularisation: [0.01, 0.1, 1, 10, 100]}
scenarios: {power: remove, pilots: remove, baseline: {}}
figures: {power: remove, pilots: remove, errors: remove, sum-rate: {kind: sweep, x_scale: log}}
