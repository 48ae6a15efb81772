# What real elements cost, in the paper's baseline.
version: 2
extends: paper-method
drops: 100
realizations: 200
tuning: {metric: se_ergodic}
schemes: [short-term/lmmse/relaxed, long-term/lmmse/relaxed, conventional/lmmse]
scenarios:
  bits:
    sweep: {phase_bits: [1, 2, 3, continuous]}
  practical:
    system: {ris: {hardware: {amplitude: {minimum: 0.2}}}}
    sweep: {phase_bits: [1, 2, 3, continuous]}
  table:
    system: {ris: {hardware: {states_file: element-states.csv}}}
answer: {statistic: mean, metric: se_ergodic}
figures:
  hardware:
    kind: sweep
    curves:
      - {label: "Short-term", scheme: short-term/lmmse/relaxed}
      - {label: "Long-term", scheme: long-term/lmmse/relaxed}
      - {label: "No RIS", scheme: conventional/lmmse}
      - {label: "Short-term, β(θ)", scheme: short-term/lmmse/relaxed, scenario: practical}
      - {label: "Long-term, β(θ)", scheme: long-term/lmmse/relaxed, scenario: practical}
claims:
  one-bit:
    text: One bit keeps 90% of the short-term SE
    of: {scheme: short-term/lmmse/relaxed, at: {phase_bits: 1}}
    over: &ideal {scheme: short-term/lmmse/relaxed, at: {phase_bits: continuous}}
    above: 0.9
  two-bits:
    text: Two bits keep 95% of it
    of: {scheme: short-term/lmmse/relaxed, at: {phase_bits: 2}}
    over: *ideal
    above: 0.95
  three-bits:
    text: Three bits keep 99% of it
    of: {scheme: short-term/lmmse/relaxed, at: {phase_bits: 3}}
    over: *ideal
    above: 0.99
  amplitude:
    text: The practical amplitude keeps 90% of it
    of: {scheme: short-term/lmmse/relaxed, scenario: practical, at: {phase_bits: continuous}}
    over: *ideal
    above: 0.9
  table:
    text: The four-state table keeps 90% of it
    of: {scheme: short-term/lmmse/relaxed, scenario: table}
    over: *ideal
    above: 0.9
  still-worth-it:
    text: One bit with the practical amplitude still beats no RIS
    of: {scheme: long-term/lmmse/relaxed, scenario: practical, at: {phase_bits: 1}}
    over: {scheme: conventional/lmmse, at: {phase_bits: 1}}
    above: 1
