# A rispipe study: a 5G small cell, and a yard that a building hides from it.
# Change the places to your own, then type: rispipe run study.yaml
# `rispipe check study.yaml` lists the defaults that matter most, such as the carrier and the band.
version: 2
drops: 20  # random placements of the users; more drops narrow the intervals
realizations: 10  # samples of the fading in each drop
tuning: {drops: 4}  # further placements, on which the pilot lengths are chosen

system:  # positions are in metres: x to the east, y to the north, and z above the ground
  bs:
    position_m: [0, 0, 10]
    antennas: 32
  users:
    count: 4  # served at once
    x_range_m: [90, 120]  # or positions_file: users.csv
    y_range_m: [-15, 15]
  ris:
    positions_m: [[110, 30, 10]]  # one for each RIS, which then faces the base station and the users
  propagation:
    ue_bs: {los: never, extra_loss_db: 10}  # the building blocks the direct links
    ue_ris: {los: always}  # the users see the RIS

# One swept setting gives curves, and two give a decision map:
# sweep: {max_power_dbm: [10, 20]}

# Scenarios override the keys above:
# scenarios:
#   baseline: {}
#   larger: {system: {ris: {rows: 32, columns: 32}}}
