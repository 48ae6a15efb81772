version: 1
name: v3
seed: 3
drops: 2
realizations: 10
schemes: [conventional/lmmse, short-term/lmmse/relaxed]
tuning: {drops: 1, realizations: 4}
system:
  scene: {deepmimo: ../../tracing/deepmimo, points: 20}
  bs: {antennas: 2, position_m: [-30, 0, 20]}
  users: {count: 2, x_range_m: [14, 36], y_range_m: [-5, 4], min_distance_m: 2}
  ris: {positions_m: [[10, 8, 10]], boresight_deg: -90, rows: 2, columns: 2, subsurface: [1, 2]}
  radio: {subbands: 2, max_se: 7.4}
  propagation: {carrier_ghz: 3.5}
sweep: {max_power_mw: [100]}
