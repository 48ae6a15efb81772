# The comparison of phase optimisers in Pan, Zhou, Zhi et al., "An Overview of Signal Processing
# Techniques for RIS/IRS-Aided Wireless Systems" (arXiv:2112.05989). Every link has Rayleigh fading.
# The path through an element has the noise's power, and the direct path that of N/10 elements.
# The power is 5 dB over the noise.
# They scale each draw of a channel to its mean power, and this study does not.
version: 2
extends: paper-model
reproduces: the sum rates of Pan, Zhou, Zhi et al. (2022)
drops: 1
realizations: 1000
schemes: [short-term/perfect/joint-sum, short-term/perfect/random]
combiners: [wmmse]
power_control: {rules: [equal]}
answer: {metric: sum_se, measure: se_ergodic_upper, statistic: mean}
system:
  bs: {antennas: 10, position_m: [0, 0, 0]}
  users: {positions_m: [[500, 100, 0], [500, 200, 0], [500, 300, 0], [500, 400, 0]]}
  ris: {positions_m: [[250, -500, 0]], rows: 1, subsurface: [1, 1], area_factor: false}
  propagation:
    model: power-law
    correlation: independent
    ue_bs: {exponent: 0}
    ue_ris: {exponent: 0, loss_at_1m_db: 50}
    ris_bs: {exponent: 0, loss_at_1m_db: 50}
  pilots: {free: true}
  radio: {link: downlink, bs_power_dbm: -29, bandwidth_hz: 10 kHz, noise_density_dbm_per_hz: -174, ue_noise_figure_db: 0}
sweep:
  elements:
    10: {ris.columns: 10, ue_bs.loss_at_1m_db: 100}
    20: {ris.columns: 20, ue_bs.loss_at_1m_db: 96.9897}
    50: {ris.columns: 50, ue_bs.loss_at_1m_db: 93.0103}
    100: {ris.columns: 100, ue_bs.loss_at_1m_db: 90}
style: {bands: false}
figures:
  sum-rate:
    kind: sweep
    y_label: Sum rate [bit/s/Hz]
    y_range: [15, 50]
    legend: lower right
    overlays: pan.csv
