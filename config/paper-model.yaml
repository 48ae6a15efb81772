# The physical assumptions of Demir and Björnson (2022), which most textbook studies share, and the
# sample sizes of that paper. Build on it with `extends: paper-model`. It has no scenarios or figures.
# Studies of format 1 and drop files are read on top of it, so these values must never change.
version: 2
drops: 600
realizations: 1000
tuning: {drops: 32, realizations: 100}
system:
  bs:
    antennas: 100
    chains: null  # one for each antenna
  users: {height_m: 0, min_distance_m: 20}
  ris:
    boresight_deg: 90
    element: isotropic
    spacing_wavelengths: 0.25
    hardware: {phase_bits: continuous, loss_db: 0}
  propagation: {model: microcell, carrier_ghz: 1.9, ris_diffuse_centre: mirror}
  radio:
    bandwidth_hz: 1 MHz
    subbands: 1
    max_se: null  # no limit
