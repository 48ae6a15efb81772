# The received power grows with the square of the elements, and few phase bits cost a fixed share of it
# (Wu and Zhang, arXiv:1906.03165). Both hops have Rayleigh fading, and no direct link counts.
version: 2
extends: paper-model
reproduces: the square law of Wu and Zhang (2020)
drops: 1
realizations: 1000
schemes: [short-term/perfect/relaxed]
combiners: [mr]
power_control: {rules: [full]}
answer: {metric: received_power_dbm, statistic: mean}
system:
  bs: {antennas: 1, position_m: [0, 0, 0]}
  users: {positions_m: [[1000, 1000, 0]]}
  ris: {positions_m: [[1000, 0, 0]], boresight_deg: 135, rows: 1, subsurface: [1, 1], area_factor: false}
  propagation:
    model: power-law
    correlation: independent
    ue_bs: {extra_loss_db: 120}
  pilots: {free: true}
  radio: {max_power_dbm: 60, bandwidth_hz: 15 kHz}
sweep:
  ris.columns: [16, 64, 256, 1024]
  phase_bits: [1, 2, continuous]
style: {caption: false, bands: false}
figures:
  power:
    kind: sweep
    x_scale: log
    x_label: Elements
    curves:
      - {scheme: short-term/perfect/relaxed, at: {phase_bits: continuous}, label: Any phase}
      - {scheme: short-term/perfect/relaxed, at: {phase_bits: 2}, label: Two bits}
      - {scheme: short-term/perfect/relaxed, at: {phase_bits: 1}, label: One bit}
