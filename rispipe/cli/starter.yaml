# A rispipe study: a small cell at 3.5 GHz, and a yard that a building hides from it.
# Every key is optional. Change the places to your own, then: rispipe run study.yaml
version: 1
seed: 1
precision: 0.15   # add drops until the answer's intervals are within ±15%,
drops: 75         # but take no more placements of the users than this
realizations: 10  # fading samples in each drop
answer: {metric: se_ergodic, statistic: mean}  # the rate, averaged over fading and users
schemes:
  - conventional/lmmse      # no RIS
  - short-term/lmmse/joint  # phases from channel estimates, in every block
  - long-term/lmmse/joint   # phases from the channels' statistics, as the users move
combiners: [rzf]
execution: {shard_drops: 25}

system:
  bs: {antennas: 32, rows: 4, element: tr38901, position_m: [0, 0, 10], boresight_deg: 0}
  users:  # or positions_file: ues.csv
    {count: 4, x_range_m: [90, 120], y_range_m: [-15, 15], height_m: 1.5, min_distance_m: 10}
  ris:
    positions_m: [[110, 30, 10], [110, -30, 10]]
    boresight_deg: [-120, 120]  # counter-clockwise from +x, so both face the BS and the users
    element: cosine
    rows: 16
    columns: 16
    spacing_wavelengths: 0.5
    hardware: {phase_bits: 1, loss_db: 4.3}  # as a measured prototype; leave out for an ideal RIS
    subsurface: [8, 8]  # elements that share a training phase, or auto
  propagation:
    model: umi  # 3GPP's street canyon
    carrier_ghz: 3.5
    ris_diffuse_centre: los
    ue_bs: {los: never, extra_loss_db: 10}  # the building
    ue_ris: {los: always}
  neighbours: {spacing_m: 600, load: 0.5}  # three-sector sites around ours; leave out for none
  radio:
    max_power_dbm: 20
    bandwidth_hz: 10 MHz
    subbands: auto
    max_se: 7.4  # 256-QAM's limit
    data_share: 0.21  # the uplink has 23% of the time, less 8% of overhead (3GPP TS 38.306)
  pilots: {conventional_repeats: 16, long_term_repeats: 16}  # or auto

# To see whether the verdicts survive other assumptions:
# what_if: auto

# One swept setting gives curves, and two give a decision map:
# sweep: {max_power_dbm: [10, 20]}

# Scenarios override the keys above:
# scenarios:
#   baseline: {}
#   thick-walls: {system: {propagation: {ue_bs: {extra_loss_db: 20}}}}
