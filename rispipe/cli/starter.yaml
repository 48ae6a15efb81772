# A rispipe study. Every key is optional, and the defaults are the paper's baseline.
# This is the paper's site with physical antennas and elements.
version: 1
seed: 1
precision: 0.02     # add drops until the answer's intervals are within ±2%,
drops: 400          # but take no more placements of the UEs than this
realizations: auto  # coherence blocks in each drop
answer: {metric: se_ergodic}  # also that of the figures; `se` is the paper's lower bound
tuning: {metric: se_ergodic}
# With `joint` in place of `relaxed`, each RIS serves all UEs, at about fifteen times the cost.
schemes: [conventional/lmmse, short-term/lmmse/relaxed, long-term/lmmse/relaxed]

system:
  bs: {antennas: 100, position_m: [0, 0, 10], boresight_deg: 0, tilt_deg: 0, element: tr38901}
  users: {count: 8, x_range_m: [200, 300], y_range_m: [-50, 50]}  # or positions_file: ues.csv
  ris:
    positions_m: [[200, 50, 10], [200, -50, 10]]
    boresight_deg: [-90, 90]  # counter-clockwise from +x, so both face the BS and the UEs
    element: cosine           # the paper's `isotropic` elements have no back
    rows: 16
    columns: 16
    subsurface: [4, 4]  # elements that share a training phase, or auto
  propagation:
    specular_paths: 1
    ris_diffuse_centre: los
    ue_bs: {los: random, extra_loss_db: 0}  # los may also be always or never
  radio: {max_power_mw: 100, bandwidth_hz: 1e6, coherence_samples: 10000}

# One swept setting gives curves, and two give a decision map:
# sweep: {max_power_mw: [10, 30, 100]}

# Scenarios override the keys above:
# scenarios:
#   baseline: {}
#   three-paths: {system: {propagation: {specular_paths: 3}}}
