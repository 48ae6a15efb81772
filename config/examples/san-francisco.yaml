# A street on a hill in San Francisco that the BS cannot see. Where should two RISs go?
# The scene ships with Sionna RT. Its buildings are © OpenStreetMap contributors, under the ODbL.
version: 2
extends: paper-method
drops: 40
realizations: 50
schemes: [conventional/lmmse, long-term/lmmse/joint]
combiners: [rzf]
answer: {metric: se_ergodic}
tuning: {drops: 12, realizations: 30, metric: se_ergodic}
system:
  scene: {name: san_francisco, points: 72, rays: auto}
  propagation: {carrier_ghz: 3.5}
  bs: {antennas: 64, rows: 4, element: tr38901, position_m: [-3, 40], height_m: 15, compass_deg: 190}
  users:
    count: 4
    area_m: [[-100, -108], [-15, -92], [-15, -78], [-100, -94]]
    height_m: 1.5
    min_distance_m: 10
  ris:
    element: cosine
    spacing_wavelengths: 0.5
    hardware: {phase_bits: 1, loss_db: 4.3}  # as a measured prototype
    placement: {count: 2, candidates: facades}
  radio: {max_power_dbm: 20, bandwidth_hz: 20 MHz, max_se: 7.4}
  pilots: {long_term_repeats: 16}
what_if: [walls, direct-link]
figures:
  places: {kind: placement, title: "San Francisco (map data © OpenStreetMap contributors)"}
  gain: {kind: coverage, shows: gain, cell_m: 10}
  rates: {}
