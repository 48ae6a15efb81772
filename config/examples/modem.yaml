# The paper's site under a 5G modem's ceiling. `joint` is the study `revisited`'s, with the cap.
version: 2
extends: paper-method
realizations: 100
combiners: [rzf]
power_control: {rules: [max-min]}
answer: {metric: se_ergodic}
system:
  radio: {max_se: 7.4}

scenarios:
  joint:
    drops: 250
    schemes: [conventional/lmmse, short-term/lmmse/joint, long-term/lmmse/joint]
    tuning: {drops: 12, realizations: 40, metric: se_ergodic, phases: joint}
    system:
      ris: {subsurface: auto}
      pilots: {long_term_repeats: auto}
    sweep: {specular_paths: [1, 3]}
  # The paper's own phases and pilots, with three specular paths.
  paper:
    drops: 600
    system:
      propagation: {specular_paths: 3}
    sweep:
      modem: {capped: {}, unlimited: {radio.max_se: null}}

figures:
  capped:
    curves:
      - {label: "No RIS", scheme: conventional/lmmse}
      - {label: "Short-term", scheme: short-term/lmmse/joint}
      - {label: "Long-term", scheme: long-term/lmmse/joint}
    at: {specular_paths: 3}

claims:
  bound:
    text: In Lemma 2's bound, short-term operation keeps its lead with three paths under the cap
    metric: se
    of: {scenario: paper, scheme: short-term/lmmse/relaxed, at: {modem: capped}}
    over: {scenario: paper, scheme: long-term/lmmse/relaxed, at: {modem: capped}}
    above: 1
