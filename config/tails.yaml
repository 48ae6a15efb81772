# The paper's four ratios and its Figure 12, from ten times its drops and a tenth of its blocks.
version: 2
extends: paper-method
drops: 6000
realizations: 100
execution: {shard_drops: 500}
power_control: {rules: [max-min]}
scenarios:
  baseline:
    schemes: [&conventional conventional/lmmse, &short short-term/lmmse/relaxed]
  three-paths:
    system: {propagation: {specular_paths: 3}}
    schemes: [*short, &long long-term/lmmse/relaxed]
    combiners: [rzf]
    drops: 2000
  short-block:
    system:
      radio: {coherence_samples: 1000, bandwidth_hz: 1e5, max_power_mw: 50}
      ris: {subsurface: [8, 8]}
    schemes: [*conventional, *short]
    combiners: [rzf]
figures:
  tails: {title: "Figure 5 with RZF", x_range: [0, 6]}
claims:
  fig05-mr-tail:
    text: "Fig. 5: with MR, the RISs raise the 95%-likely SE 1.8 times"
    statistic: q05
    of: {scheme: *short, combiner: mr}
    over: {scheme: *conventional, combiner: mr}
    about: 1.8
    rounding: 0.05
  fig05-rzf-median:
    text: "Fig. 5: with RZF, the RISs raise the median SE 1.7 times"
    of: {scheme: *short}
    over: {scheme: *conventional}
    about: 1.7
    rounding: 0.05
  fig05-rzf-tail:
    text: "Fig. 5: with RZF, the RISs raise the 90%-likely SE 3.7 times"
    statistic: q10
    of: {scheme: *short}
    over: {scheme: *conventional}
    about: 3.7
    rounding: 0.05
  fig08-short-over-long:
    text: "Fig. 8: with three paths, short-term is 11% above long-term"
    of: {scheme: *short, scenario: three-paths}
    over: {scheme: *long, scenario: three-paths}
    about: 1.11
    rounding: 0.005
  fig12-short-helps:
    text: "Fig. 12: short-term beats no RIS"
    of: {scheme: *short, scenario: short-block}
    over: {scheme: *conventional, scenario: short-block}
    above: 1
