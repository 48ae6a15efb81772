# A street in Munich that the BS cannot see, traced at 3.5 GHz.
# The scene ships with Sionna RT. Its buildings are © OpenStreetMap contributors, under the ODbL.
version: 2
extends: paper-method
drops: 80
realizations: 100
combiners: [rzf]
answer: {metric: se_ergodic}
tuning: {drops: 8, realizations: 40, metric: se_ergodic, phases: joint}
execution: {shard_drops: 40}
system:
  scene: {name: munich, points: 120, rays: 2e6, ris_rays: 4e4}
  propagation: {carrier_ghz: 3.5}
  bs: {antennas: 64, rows: 4, element: tr38901,
       position_m: [8.5, 21, 27], boresight_deg: 150, tilt_deg: 10}
  users:
    count: 4
    area_m: [[-70.74, -67.85], [-53.26, -72.15], [-26.26, 37.85], [-43.74, 42.15]]
    height_m: 1.5
    min_distance_m: 10
  ris:
    element: cosine
    spacing_wavelengths: 0.5
    hardware: {phase_bits: 1, loss_db: 4.3}  # as a measured prototype
    # Both places have a Fresnel clearance of over 0.6 toward the BS.
    positions_m: [&north [-34.69, 65.63, 13.94], &west [-40.18, 50.27, 13.41]]
    boresight_deg: [-91.1, -16.9]
  radio: {max_power_dbm: 20, bandwidth_hz: 20 MHz, max_se: 7.4}

scenarios:
  street:
    schemes:
      - &none conventional/lmmse
      - &short short-term/lmmse/joint
      - &long long-term/lmmse/joint
      - short-term/lmmse/relaxed
      - &paper long-term/lmmse/relaxed
      - &perfect long-term/perfect/relaxed
    system: &best-pilots
      ris: {subsurface: auto}
      pilots: {long_term_repeats: auto}
    what_if:
      - walls
      - direct-link
      - neighbours
      - "ideal elements": {phase_bits: continuous, hardware.loss_db: 0}
  # Nobody knows these walls' roughness well. One trace serves every value.
  walls:
    schemes: [*none, *short, *long]
    system: *best-pilots
    what_if: none
    sweep:
      scattering: [0, 0.1, 0.2, 0.4]
      modem: {capped: {}, unlimited: {radio.max_se: null}}
  # Where should a single RIS go?
  facades:
    schemes: [*none, *long]
    what_if: walls
    sweep:
      facade:
        north: {ris.positions_m: [*north], ris.boresight_deg: -91.1}
        west: {ris.positions_m: [*west], ris.boresight_deg: -16.9}
        far north: {ris.positions_m: [[-24.71, 99.67, 15]], ris.boresight_deg: -11.8}

figures:
  street:
    x_range: [4, 7.6]
    curves: [{scheme: *none}, {scheme: *short}, {scheme: *long}]
  walls:
    kind: sweep
    scenario: walls
    x_label: Scattering coefficient of the walls
    curves:
      - {label: "No RIS, 256-QAM", scheme: *none, at: &capped {modem: capped}}
      - {label: "Short-term, 256-QAM", scheme: *short, at: *capped}
      - {label: "Long-term, 256-QAM", scheme: *long, at: *capped}
      - {label: "No RIS, no cap", scheme: *none, at: &unlimited {modem: unlimited}}
      - {label: "Short-term, no cap", scheme: *short, at: *unlimited}
      - {label: "Long-term, no cap", scheme: *long, at: *unlimited}
  gain: {kind: coverage, shows: gain, scheme: *long, cell_m: 7, title: "Munich (map data © OpenStreetMap contributors)"}
  best: {kind: coverage, shows: best}
  ranking: {kind: ranking, scenario: facades}
  facades: {kind: coverage, scenario: facades, shows: gain, cell_m: 7}

# The RISs can lower Lemma 2's SE here. Is that the bound, the pilots or real interference?
claims:
  bound:
    text: With the paper's phases, the RISs lower Lemma 2's bound
    metric: se
    of: {scheme: *paper}
    over: {scheme: *none}
    below: 1
  pilots:
    text: They lower it with the true channels too
    metric: se
    of: {scheme: *perfect}
    over: {scheme: *none}
    below: 1
  interference:
    text: They raise the ergodic rate, which counts all interference
    of: {scheme: *paper}
    over: {scheme: *none}
    above: 1
