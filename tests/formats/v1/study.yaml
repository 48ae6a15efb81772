version: 1
name: v1
seed: 3
drops: 2
realizations: 10
schemes: [conventional/lmmse, short-term/lmmse/relaxed]
tuning: {drops: 1, realizations: 4}
system:
  bs: {antennas: 2}
  users: {count: 2}
  ris: {positions_m: [[200, 50]], rows: 2, columns: 2, subsurface: [1, 2]}
  propagation: {specular_paths: 2}
sweep: {max_power_mw: [100]}
