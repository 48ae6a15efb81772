# A street round a corner from the BS, at 28 GHz. The BS has one analog beam, and serves one UE at a time.
# The RIS has a measured element. Its rival is a network-controlled repeater, in a place of its own.
version: 2
extends: paper-method
drops: 120
realizations: 30
schemes:
  - conventional/lmmse
  - fixed/lmmse/joint
  - codebook/lmmse/sweep
  - long-term/lmmse/joint
  - repeater/lmmse
combiners: [rzf]
power_control: {rules: [equal]}
answer: {metric: throughput, measure: se_ergodic}
tuning: {drops: 24, realizations: 20, metric: se_ergodic}
execution: {shard_drops: 60}
system:
  scene: {name: simple_street_canyon, points: 120, rays: auto, max_rays: 2e6}
  propagation: {carrier_ghz: 28}
  bs: {antennas: 64, rows: 8, chains: 1, element: tr38901, position_m: [-22, 55], boresight_deg: -85}
  users: {count: 1, x_range_m: [0, 60], y_range_m: [-6, 7], height_m: 1.5, min_distance_m: 5}
  ris:
    rows: 40
    columns: 40
    spacing_wavelengths: 0.5
    element: cosine
    hardware: {phase_bits: 1, loss_db: 4.3}
    placement: &walls {candidates: facades, traced: 4, height_range_m: [4, 10]}
  # Two panels of 4×4, each of 20 dBi.
  repeaters: {rows: 4, columns: 4, max_output_dbm: 20, max_gain_db: 70, placement: *walls}
  pilots: {long_term_repeats: auto}
  # The downlink has 74% of the time. Overhead takes 18% of that, and the cyclic prefix and guard
  # bands 11% of the rest (3GPP TS 38.306).
  radio: {link: downlink, bs_eirp_dbm: 58, max_power_dbm: 23, bandwidth_hz: 400 MHz,
          data_share: 0.54, ue_noise_figure_db: 10, max_se: 7.4}
# Nobody knows these well.
what_if:
  - walls
  - direct-link
  - neighbours
  - "a chain for each antenna": {chains: 64}
    "a beam scan in every tenth block": {ris.codebook.period_blocks: 10}
    "an ideal element": {phase_bits: continuous, hardware.loss_db: 0}
    "repeater 10 dB weaker": {repeaters.max_output_dbm: 10, repeaters.max_gain_db: 60}
figures:
  ladder: {kind: ladder}
  cases: {kind: what-if}
  rates: {}
  places: {kind: placement}
  repeater-places: {kind: placement, scheme: repeater/lmmse}
  fixed: {kind: coverage, scheme: fixed/lmmse/joint}
