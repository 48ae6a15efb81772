# The paper's question again: in the ergodic rate as well as in its own bound, with its own phase
# rules and with joint ones. Every operation gets the pilots that suit it, its rule and its measure.
version: 2
extends: paper-method
realizations: 100
combiners: [rzf]
power_control: {rules: [max-min]}
tuning: {drops: 12, realizations: 40}
system:
  ris: {subsurface: auto}
  pilots: {conventional_repeats: auto, long_term_repeats: auto}
answer: {metric: se_ergodic}

scenarios:
  joint: &joint
    drops: 250
    schemes: [&none conventional/lmmse, &short-joint short-term/lmmse/joint, &long-joint long-term/lmmse/joint]
    tuning: {metric: se_ergodic, phases: joint}
    sweep: &paths {specular_paths: [1, 2, 3, 5]}
  relaxed: &relaxed
    drops: 1000
    schemes: [*none, &short short-term/lmmse/relaxed, &long long-term/lmmse/relaxed]
    tuning: {metric: se_ergodic, drops: 32}
    sweep: *paths
  joint-bound: &joint-bound
    drops: 150
    schemes: [*none, &short-bound short-term/lmmse/joint-bound, &long-bound long-term/lmmse/joint-bound]
    tuning: {metric: se, phases: joint-bound}
    sweep: *paths
  relaxed-bound: &relaxed-bound
    drops: 1000
    schemes: [*none, *short, *long]
    tuning: {metric: se, drops: 32}
    sweep: *paths
  # Figure 12's blocks of 1000 samples, with one specular path.
  short-joint:
    <<: *joint
    sweep: {}
    system: &short-blocks {radio: {coherence_samples: 1000, bandwidth_hz: 1e5, max_power_mw: 50}}
  short-relaxed: {<<: *relaxed, sweep: {}, system: *short-blocks}
  short-joint-bound: {<<: *joint-bound, sweep: {}, system: *short-blocks}
  short-relaxed-bound: {<<: *relaxed-bound, sweep: {}, system: *short-blocks}

figures:
  ergodic:
    kind: sweep
    curves:
      - {label: "No RIS", scheme: *none, scenario: joint}
      - {label: "Short-term, joint", scheme: *short-joint, scenario: joint}
      - {label: "Long-term, joint", scheme: *long-joint, scenario: joint}
      - {label: "Short-term, PS-1", scheme: *short, scenario: relaxed}
      - {label: "Long-term, PS-1", scheme: *long, scenario: relaxed}
  bound:
    kind: sweep
    metric: se
    curves:
      - {label: "No RIS", scheme: *none, scenario: joint-bound}
      - {label: "Short-term, joint", scheme: *short-bound, scenario: joint-bound}
      - {label: "Long-term, joint", scheme: *long-bound, scenario: joint-bound}
      - {label: "Short-term, PS-1", scheme: *short, scenario: relaxed-bound}
      - {label: "Long-term, PS-1", scheme: *long, scenario: relaxed-bound}

# Each asks whether one median is above another. They were written before the run.
claims:
  estimation-joint-1:
    {text: "S = 1, joint phases: short-term beats long-term", metric: se_ergodic, above: 1,
     of: {scheme: *short-joint, scenario: joint, at: {specular_paths: 1}}, over: {scheme: *long-joint, scenario: joint, at: {specular_paths: 1}}}
  ris-joint-1:
    {text: "S = 1, joint phases: long-term beats no RIS", metric: se_ergodic, above: 1,
     of: {scheme: *long-joint, scenario: joint, at: {specular_paths: 1}}, over: {scheme: *none, scenario: joint, at: {specular_paths: 1}}}
  design-joint-1:
    {text: "S = 1, joint phases: long-term beats its PS-1", metric: se_ergodic, above: 1,
     of: {scheme: *long-joint, scenario: joint, at: {specular_paths: 1}}, over: {scheme: *long, scenario: relaxed, at: {specular_paths: 1}}}
  estimation-joint-2:
    {text: "S = 2, joint phases: short-term beats long-term", metric: se_ergodic, above: 1,
     of: {scheme: *short-joint, scenario: joint, at: {specular_paths: 2}}, over: {scheme: *long-joint, scenario: joint, at: {specular_paths: 2}}}
  ris-joint-2:
    {text: "S = 2, joint phases: long-term beats no RIS", metric: se_ergodic, above: 1,
     of: {scheme: *long-joint, scenario: joint, at: {specular_paths: 2}}, over: {scheme: *none, scenario: joint, at: {specular_paths: 2}}}
  design-joint-2:
    {text: "S = 2, joint phases: long-term beats its PS-1", metric: se_ergodic, above: 1,
     of: {scheme: *long-joint, scenario: joint, at: {specular_paths: 2}}, over: {scheme: *long, scenario: relaxed, at: {specular_paths: 2}}}
  estimation-joint-3:
    {text: "S = 3, joint phases: short-term beats long-term", metric: se_ergodic, above: 1,
     of: {scheme: *short-joint, scenario: joint, at: {specular_paths: 3}}, over: {scheme: *long-joint, scenario: joint, at: {specular_paths: 3}}}
  ris-joint-3:
    {text: "S = 3, joint phases: long-term beats no RIS", metric: se_ergodic, above: 1,
     of: {scheme: *long-joint, scenario: joint, at: {specular_paths: 3}}, over: {scheme: *none, scenario: joint, at: {specular_paths: 3}}}
  design-joint-3:
    {text: "S = 3, joint phases: long-term beats its PS-1", metric: se_ergodic, above: 1,
     of: {scheme: *long-joint, scenario: joint, at: {specular_paths: 3}}, over: {scheme: *long, scenario: relaxed, at: {specular_paths: 3}}}
  estimation-joint-5:
    {text: "S = 5, joint phases: short-term beats long-term", metric: se_ergodic, above: 1,
     of: {scheme: *short-joint, scenario: joint, at: {specular_paths: 5}}, over: {scheme: *long-joint, scenario: joint, at: {specular_paths: 5}}}
  ris-joint-5:
    {text: "S = 5, joint phases: long-term beats no RIS", metric: se_ergodic, above: 1,
     of: {scheme: *long-joint, scenario: joint, at: {specular_paths: 5}}, over: {scheme: *none, scenario: joint, at: {specular_paths: 5}}}
  design-joint-5:
    {text: "S = 5, joint phases: long-term beats its PS-1", metric: se_ergodic, above: 1,
     of: {scheme: *long-joint, scenario: joint, at: {specular_paths: 5}}, over: {scheme: *long, scenario: relaxed, at: {specular_paths: 5}}}
  estimation-joint-short:
    {text: "Short blocks, joint phases: short-term beats long-term", metric: se_ergodic, above: 1,
     of: {scheme: *short-joint, scenario: short-joint}, over: {scheme: *long-joint, scenario: short-joint}}
  ris-joint-short:
    {text: "Short blocks, joint phases: long-term beats no RIS", metric: se_ergodic, above: 1,
     of: {scheme: *long-joint, scenario: short-joint}, over: {scheme: *none, scenario: short-joint}}
  design-joint-short:
    {text: "Short blocks, joint phases: long-term beats its PS-1", metric: se_ergodic, above: 1,
     of: {scheme: *long-joint, scenario: short-joint}, over: {scheme: *long, scenario: short-relaxed}}
  estimation-relaxed-1:
    {text: "S = 1, PS-1: short-term beats long-term", metric: se_ergodic, above: 1,
     of: {scheme: *short, scenario: relaxed, at: {specular_paths: 1}}, over: {scheme: *long, scenario: relaxed, at: {specular_paths: 1}}}
  ris-relaxed-1:
    {text: "S = 1, PS-1: long-term beats no RIS", metric: se_ergodic, above: 1,
     of: {scheme: *long, scenario: relaxed, at: {specular_paths: 1}}, over: {scheme: *none, scenario: relaxed, at: {specular_paths: 1}}}
  estimation-relaxed-2:
    {text: "S = 2, PS-1: short-term beats long-term", metric: se_ergodic, above: 1,
     of: {scheme: *short, scenario: relaxed, at: {specular_paths: 2}}, over: {scheme: *long, scenario: relaxed, at: {specular_paths: 2}}}
  ris-relaxed-2:
    {text: "S = 2, PS-1: long-term beats no RIS", metric: se_ergodic, above: 1,
     of: {scheme: *long, scenario: relaxed, at: {specular_paths: 2}}, over: {scheme: *none, scenario: relaxed, at: {specular_paths: 2}}}
  estimation-relaxed-3:
    {text: "S = 3, PS-1: short-term beats long-term", metric: se_ergodic, above: 1,
     of: {scheme: *short, scenario: relaxed, at: {specular_paths: 3}}, over: {scheme: *long, scenario: relaxed, at: {specular_paths: 3}}}
  ris-relaxed-3:
    {text: "S = 3, PS-1: long-term beats no RIS", metric: se_ergodic, above: 1,
     of: {scheme: *long, scenario: relaxed, at: {specular_paths: 3}}, over: {scheme: *none, scenario: relaxed, at: {specular_paths: 3}}}
  estimation-relaxed-5:
    {text: "S = 5, PS-1: short-term beats long-term", metric: se_ergodic, above: 1,
     of: {scheme: *short, scenario: relaxed, at: {specular_paths: 5}}, over: {scheme: *long, scenario: relaxed, at: {specular_paths: 5}}}
  ris-relaxed-5:
    {text: "S = 5, PS-1: long-term beats no RIS", metric: se_ergodic, above: 1,
     of: {scheme: *long, scenario: relaxed, at: {specular_paths: 5}}, over: {scheme: *none, scenario: relaxed, at: {specular_paths: 5}}}
  estimation-relaxed-short:
    {text: "Short blocks, PS-1: short-term beats long-term", metric: se_ergodic, above: 1,
     of: {scheme: *short, scenario: short-relaxed}, over: {scheme: *long, scenario: short-relaxed}}
  ris-relaxed-short:
    {text: "Short blocks, PS-1: long-term beats no RIS", metric: se_ergodic, above: 1,
     of: {scheme: *long, scenario: short-relaxed}, over: {scheme: *none, scenario: short-relaxed}}
  estimation-joint-bound-1:
    {text: "S = 1, joint phases: short-term beats long-term", metric: se, above: 1,
     of: {scheme: *short-bound, scenario: joint-bound, at: {specular_paths: 1}}, over: {scheme: *long-bound, scenario: joint-bound, at: {specular_paths: 1}}}
  ris-joint-bound-1:
    {text: "S = 1, joint phases: long-term beats no RIS", metric: se, above: 1,
     of: {scheme: *long-bound, scenario: joint-bound, at: {specular_paths: 1}}, over: {scheme: *none, scenario: joint-bound, at: {specular_paths: 1}}}
  design-joint-bound-1:
    {text: "S = 1, joint phases: long-term beats its PS-1", metric: se, above: 1,
     of: {scheme: *long-bound, scenario: joint-bound, at: {specular_paths: 1}}, over: {scheme: *long, scenario: relaxed-bound, at: {specular_paths: 1}}}
  estimation-joint-bound-2:
    {text: "S = 2, joint phases: short-term beats long-term", metric: se, above: 1,
     of: {scheme: *short-bound, scenario: joint-bound, at: {specular_paths: 2}}, over: {scheme: *long-bound, scenario: joint-bound, at: {specular_paths: 2}}}
  ris-joint-bound-2:
    {text: "S = 2, joint phases: long-term beats no RIS", metric: se, above: 1,
     of: {scheme: *long-bound, scenario: joint-bound, at: {specular_paths: 2}}, over: {scheme: *none, scenario: joint-bound, at: {specular_paths: 2}}}
  design-joint-bound-2:
    {text: "S = 2, joint phases: long-term beats its PS-1", metric: se, above: 1,
     of: {scheme: *long-bound, scenario: joint-bound, at: {specular_paths: 2}}, over: {scheme: *long, scenario: relaxed-bound, at: {specular_paths: 2}}}
  estimation-joint-bound-3:
    {text: "S = 3, joint phases: short-term beats long-term", metric: se, above: 1,
     of: {scheme: *short-bound, scenario: joint-bound, at: {specular_paths: 3}}, over: {scheme: *long-bound, scenario: joint-bound, at: {specular_paths: 3}}}
  ris-joint-bound-3:
    {text: "S = 3, joint phases: long-term beats no RIS", metric: se, above: 1,
     of: {scheme: *long-bound, scenario: joint-bound, at: {specular_paths: 3}}, over: {scheme: *none, scenario: joint-bound, at: {specular_paths: 3}}}
  design-joint-bound-3:
    {text: "S = 3, joint phases: long-term beats its PS-1", metric: se, above: 1,
     of: {scheme: *long-bound, scenario: joint-bound, at: {specular_paths: 3}}, over: {scheme: *long, scenario: relaxed-bound, at: {specular_paths: 3}}}
  estimation-joint-bound-5:
    {text: "S = 5, joint phases: short-term beats long-term", metric: se, above: 1,
     of: {scheme: *short-bound, scenario: joint-bound, at: {specular_paths: 5}}, over: {scheme: *long-bound, scenario: joint-bound, at: {specular_paths: 5}}}
  ris-joint-bound-5:
    {text: "S = 5, joint phases: long-term beats no RIS", metric: se, above: 1,
     of: {scheme: *long-bound, scenario: joint-bound, at: {specular_paths: 5}}, over: {scheme: *none, scenario: joint-bound, at: {specular_paths: 5}}}
  design-joint-bound-5:
    {text: "S = 5, joint phases: long-term beats its PS-1", metric: se, above: 1,
     of: {scheme: *long-bound, scenario: joint-bound, at: {specular_paths: 5}}, over: {scheme: *long, scenario: relaxed-bound, at: {specular_paths: 5}}}
  estimation-joint-bound-short:
    {text: "Short blocks, joint phases: short-term beats long-term", metric: se, above: 1,
     of: {scheme: *short-bound, scenario: short-joint-bound}, over: {scheme: *long-bound, scenario: short-joint-bound}}
  ris-joint-bound-short:
    {text: "Short blocks, joint phases: long-term beats no RIS", metric: se, above: 1,
     of: {scheme: *long-bound, scenario: short-joint-bound}, over: {scheme: *none, scenario: short-joint-bound}}
  design-joint-bound-short:
    {text: "Short blocks, joint phases: long-term beats its PS-1", metric: se, above: 1,
     of: {scheme: *long-bound, scenario: short-joint-bound}, over: {scheme: *long, scenario: short-relaxed-bound}}
  estimation-relaxed-bound-1:
    {text: "S = 1, PS-1: short-term beats long-term", metric: se, above: 1,
     of: {scheme: *short, scenario: relaxed-bound, at: {specular_paths: 1}}, over: {scheme: *long, scenario: relaxed-bound, at: {specular_paths: 1}}}
  ris-relaxed-bound-1:
    {text: "S = 1, PS-1: long-term beats no RIS", metric: se, above: 1,
     of: {scheme: *long, scenario: relaxed-bound, at: {specular_paths: 1}}, over: {scheme: *none, scenario: relaxed-bound, at: {specular_paths: 1}}}
  estimation-relaxed-bound-2:
    {text: "S = 2, PS-1: short-term beats long-term", metric: se, above: 1,
     of: {scheme: *short, scenario: relaxed-bound, at: {specular_paths: 2}}, over: {scheme: *long, scenario: relaxed-bound, at: {specular_paths: 2}}}
  ris-relaxed-bound-2:
    {text: "S = 2, PS-1: long-term beats no RIS", metric: se, above: 1,
     of: {scheme: *long, scenario: relaxed-bound, at: {specular_paths: 2}}, over: {scheme: *none, scenario: relaxed-bound, at: {specular_paths: 2}}}
  estimation-relaxed-bound-3:
    {text: "S = 3, PS-1: short-term beats long-term", metric: se, above: 1,
     of: {scheme: *short, scenario: relaxed-bound, at: {specular_paths: 3}}, over: {scheme: *long, scenario: relaxed-bound, at: {specular_paths: 3}}}
  ris-relaxed-bound-3:
    {text: "S = 3, PS-1: long-term beats no RIS", metric: se, above: 1,
     of: {scheme: *long, scenario: relaxed-bound, at: {specular_paths: 3}}, over: {scheme: *none, scenario: relaxed-bound, at: {specular_paths: 3}}}
  estimation-relaxed-bound-5:
    {text: "S = 5, PS-1: short-term beats long-term", metric: se, above: 1,
     of: {scheme: *short, scenario: relaxed-bound, at: {specular_paths: 5}}, over: {scheme: *long, scenario: relaxed-bound, at: {specular_paths: 5}}}
  ris-relaxed-bound-5:
    {text: "S = 5, PS-1: long-term beats no RIS", metric: se, above: 1,
     of: {scheme: *long, scenario: relaxed-bound, at: {specular_paths: 5}}, over: {scheme: *none, scenario: relaxed-bound, at: {specular_paths: 5}}}
  estimation-relaxed-bound-short:
    {text: "Short blocks, PS-1: short-term beats long-term", metric: se, above: 1,
     of: {scheme: *short, scenario: short-relaxed-bound}, over: {scheme: *long, scenario: short-relaxed-bound}}
  ris-relaxed-bound-short:
    {text: "Short blocks, PS-1: long-term beats no RIS", metric: se, above: 1,
     of: {scheme: *long, scenario: short-relaxed-bound}, over: {scheme: *none, scenario: short-relaxed-bound}}
