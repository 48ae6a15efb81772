# Other correlation and large-scale models than the paper's.
version: 2
extends: paper-method
drops: 100
realizations: 100
tuning: {drops: 12, realizations: 50, metric: se_ergodic}
schemes:
  - &conventional conventional/lmmse
  - &short short-term/lmmse/relaxed
  - &long long-term/lmmse/relaxed
scenarios:
  baseline: {}
  spread-5:
    system: {propagation: {azimuth_spread_deg: 5, elevation_spread_deg: 5}}
    sweep: &both {correlation: [small-angle, exact]}
  spread-15:
    system: {propagation: {azimuth_spread_deg: 15, elevation_spread_deg: 15}}
    sweep: *both
  spread-30:
    system: {propagation: {azimuth_spread_deg: 30, elevation_spread_deg: 30}}
    sweep: *both
  spread-45:
    system: {propagation: {azimuth_spread_deg: 45, elevation_spread_deg: 45}}
    sweep: *both
  spread-90:
    system: {propagation: {azimuth_spread_deg: 90, elevation_spread_deg: 90}}
    sweep: *both
  isotropic:
    system: {propagation: {correlation: isotropic}}
  centred:
    system: {propagation: {ris_diffuse_centre: los}}
  umi:
    system:
      users: {height_m: 1.5}
      propagation: {model: umi, carrier_ghz: 3.5}
  uma:  # the RISs stay at 10 m, which the model flags
    system:
      bs: {height_m: 25}
      users: {height_m: 1.5}
      propagation: {model: uma, carrier_ghz: 3.5}
answer: {statistic: mean, metric: se_ergodic}

figures:
  correlation:
    title: Short-term
    curves:
      - {label: "Lemma 6, 15°", scheme: *short, scenario: spread-15, at: {correlation: small-angle}}
      - {label: "Exact, 15°", scheme: *short, scenario: spread-15, at: {correlation: exact}}
      - {label: "Lemma 6, 45°", scheme: *short, scenario: spread-45, at: {correlation: small-angle}}
      - {label: "Exact, 45°", scheme: *short, scenario: spread-45, at: {correlation: exact}}
      - {label: Isotropic, scheme: *short, scenario: isotropic}
  standard-models:
    title: 3GPP TR 38.901 at 3.5 GHz
    curves:
      - {label: "No RIS, UMi", scheme: *conventional, scenario: umi}
      - {label: "Short-term, UMi", scheme: *short, scenario: umi}
      - {label: "Long-term, UMi", scheme: *long, scenario: umi}
      - {label: "No RIS, UMa", scheme: *conventional, scenario: uma}
      - {label: "Short-term, UMa", scheme: *short, scenario: uma}
      - {label: "Long-term, UMa", scheme: *long, scenario: uma}

claims:
  exact-5-rzf:
    text: At 5°, exact correlation leaves the short-term SE with RZF within 2%
    of: {scheme: *short, combiner: rzf, scenario: spread-5, at: {correlation: exact}}
    over: {scheme: *short, combiner: rzf, scenario: spread-5, at: {correlation: small-angle}}
    between: [0.98, 1.02]
  exact-15-rzf:
    text: At 15°, exact correlation leaves the short-term SE with RZF within 2%
    of: {scheme: *short, combiner: rzf, scenario: spread-15, at: {correlation: exact}}
    over: {scheme: *short, combiner: rzf, scenario: spread-15, at: {correlation: small-angle}}
    between: [0.98, 1.02]
  exact-30-rzf:
    text: At 30°, exact correlation leaves the short-term SE with RZF within 2%
    of: {scheme: *short, combiner: rzf, scenario: spread-30, at: {correlation: exact}}
    over: {scheme: *short, combiner: rzf, scenario: spread-30, at: {correlation: small-angle}}
    between: [0.98, 1.02]
  exact-45-rzf:
    text: At 45°, exact correlation leaves the short-term SE with RZF within 2%
    of: {scheme: *short, combiner: rzf, scenario: spread-45, at: {correlation: exact}}
    over: {scheme: *short, combiner: rzf, scenario: spread-45, at: {correlation: small-angle}}
    between: [0.98, 1.02]
  exact-90-rzf:
    text: At 90°, exact correlation leaves the short-term SE with RZF within 2%
    of: {scheme: *short, combiner: rzf, scenario: spread-90, at: {correlation: exact}}
    over: {scheme: *short, combiner: rzf, scenario: spread-90, at: {correlation: small-angle}}
    between: [0.98, 1.02]
  exact-5-mr:
    text: At 5°, exact correlation leaves the short-term SE with MR within 2%
    of: {scheme: *short, combiner: mr, scenario: spread-5, at: {correlation: exact}}
    over: {scheme: *short, combiner: mr, scenario: spread-5, at: {correlation: small-angle}}
    between: [0.98, 1.02]
  exact-15-mr:
    text: At 15°, exact correlation leaves the short-term SE with MR within 2%
    of: {scheme: *short, combiner: mr, scenario: spread-15, at: {correlation: exact}}
    over: {scheme: *short, combiner: mr, scenario: spread-15, at: {correlation: small-angle}}
    between: [0.98, 1.02]
  exact-30-mr:
    text: At 30°, exact correlation leaves the short-term SE with MR within 2%
    of: {scheme: *short, combiner: mr, scenario: spread-30, at: {correlation: exact}}
    over: {scheme: *short, combiner: mr, scenario: spread-30, at: {correlation: small-angle}}
    between: [0.98, 1.02]
  exact-45-mr:
    text: At 45°, exact correlation leaves the short-term SE with MR within 2%
    of: {scheme: *short, combiner: mr, scenario: spread-45, at: {correlation: exact}}
    over: {scheme: *short, combiner: mr, scenario: spread-45, at: {correlation: small-angle}}
    between: [0.98, 1.02]
  exact-90-mr:
    text: At 90°, exact correlation leaves the short-term SE with MR within 2%
    of: {scheme: *short, combiner: mr, scenario: spread-90, at: {correlation: exact}}
    over: {scheme: *short, combiner: mr, scenario: spread-90, at: {correlation: small-angle}}
    between: [0.98, 1.02]
  isotropic:
    text: Isotropic scattering leaves the short-term SE within 2%
    of: {scheme: *short, scenario: isotropic}
    over: {scheme: *short}
    between: [0.98, 1.02]
  centred:
    text: Centring the diffuse part on the LOS path leaves the short-term SE within 2%
    of: {scheme: *short, scenario: centred}
    over: {scheme: *short}
    between: [0.98, 1.02]
  umi:
    text: In UMi, long-term beats no RIS
    of: {scheme: *long, scenario: umi}
    over: {scheme: *conventional, scenario: umi}
    above: 1
  uma:
    text: In UMa, long-term beats no RIS
    of: {scheme: *long, scenario: uma}
    over: {scheme: *conventional, scenario: uma}
    above: 1
