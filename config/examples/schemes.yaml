# Stronger estimators, phase rules, combiners and power control than the paper's.
version: 2
extends: paper-method
drops: 100
realizations: 200
tuning: {metric: se_ergodic}
scenarios:
  baseline:
    schemes:
      - conventional/lmmse
      - &short short-term/lmmse/relaxed
      - &long long-term/lmmse/relaxed
      - short-term/ls/relaxed
      - short-term/ls-scaled/relaxed
      - short-term/perfect/relaxed
      - long-term/perfect/relaxed
  three-paths:
    system: {propagation: {specular_paths: 3}}
    schemes: &ascents [*short, *long, short-term/lmmse/ascent, long-term/lmmse/ascent]
  five-paths:
    system: {propagation: {specular_paths: 5}}
    schemes: *ascents
  short-block:  # Figure 12
    system:
      radio: {coherence_samples: 1000, bandwidth_hz: 1e5, max_power_mw: 50}
      ris: {subsurface: [8, 8]}
    combiners: [rzf, mmse]
power_control: {rules: [max-min, sum-se]}
answer: {statistic: mean, metric: se_ergodic}

figures:
  estimators:
    curves:
      - {label: "LS", scheme: short-term/ls/relaxed}
      - {label: "LS, scaled", scheme: short-term/ls-scaled/relaxed}
      - {label: "LMMSE", scheme: *short}
      - {label: "Perfect", scheme: short-term/perfect/relaxed}
  combiners:
    scenario: short-block
    curves:
      - {label: "Short-term, RZF", scheme: *short}
      - {label: "Short-term, MMSE", scheme: *short, combiner: mmse}
      - {label: "Long-term, RZF", scheme: *long}
      - {label: "No RIS, RZF", scheme: conventional/lmmse}
  fairness:
    curves:
      - {label: "Short-term, max-min", scheme: *short}
      - {label: "Short-term, sum SE", scheme: *short, power: sum-se}
      - {label: "No RIS, max-min", scheme: conventional/lmmse}
      - {label: "No RIS, sum SE", scheme: conventional/lmmse, power: sum-se}

claims:
  scaling:
    text: Scaling raises the SE of LS
    of: {scheme: short-term/ls-scaled/relaxed}
    over: {scheme: short-term/ls/relaxed}
    above: 1
  scaled-against-lmmse:
    text: Scaled LS is still below LMMSE
    of: {scheme: short-term/ls-scaled/relaxed}
    over: {scheme: *short}
    below: 1
  perfect-short:
    text: True channels raise the short-term SE
    of: {scheme: short-term/perfect/relaxed}
    over: {scheme: *short}
    above: 1
  perfect-long:
    text: True channels raise the long-term SE
    of: {scheme: long-term/perfect/relaxed}
    over: {scheme: *long}
    above: 1
  mmse:
    text: In Figure 12, MMSE combining raises the short-term SE
    of: {scheme: *short, scenario: short-block, combiner: mmse}
    over: {scheme: *short, scenario: short-block}
    above: 1
  mmse-order:
    text: With it, long-term is still ahead
    of: {scheme: *long, scenario: short-block, combiner: mmse}
    over: {scheme: *short, scenario: short-block, combiner: mmse}
    above: 1
  ascent-long-3:
    text: With three paths, ascent raises the long-term SE
    of: {scheme: long-term/lmmse/ascent, scenario: three-paths}
    over: {scheme: *long, scenario: three-paths}
    above: 1
  ascent-long-5:
    text: With five paths, ascent raises the long-term SE
    of: {scheme: long-term/lmmse/ascent, scenario: five-paths}
    over: {scheme: *long, scenario: five-paths}
    above: 1
  ascent-short-3:
    text: With three paths, ascent raises the short-term SE
    of: {scheme: short-term/lmmse/ascent, scenario: three-paths}
    over: {scheme: *short, scenario: three-paths}
    above: 1
  ascent-short-5:
    text: With five paths, ascent raises the short-term SE
    of: {scheme: short-term/lmmse/ascent, scenario: five-paths}
    over: {scheme: *short, scenario: five-paths}
    above: 1
  fairness-short:
    text: Giving up fairness raises the short-term mean SE
    of: {scheme: *short, power: sum-se}
    over: {scheme: *short}
    above: 1
  fairness-conventional:
    text: Giving up fairness raises the mean SE with no RIS
    of: {scheme: conventional/lmmse, power: sum-se}
    over: {scheme: conventional/lmmse}
    above: 1
