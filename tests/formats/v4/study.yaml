version: 1
name: v4
seed: 4
drops: 2
realizations: 10
schemes: [conventional/lmmse, long-term/lmmse/relaxed]
tuning: {drops: 1, realizations: 4}
system:
  bs: {antennas: 2}
  users: {count: 2}
  ris: {positions_m: [[200, 50]], rows: 2, columns: 2, subsurface: [1, 2]}
  neighbours: {positions_m: [[700, 0], [-600, 300]], load: 1}
sweep: {max_power_mw: [100]}
