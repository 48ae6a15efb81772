# The downlink sum rate of Jiang, Cheng and Yu, "Learning to Reflect and to Beamform for Intelligent
# Reflecting Surface With Implicit Channel Estimation" (IEEE JSAC, 2021), against the power and
# against the pilot length. The users' noise of -85 dBm is inferred from their results.
version: 2
extends: paper-model
reproduces: the sum rates of Jiang, Cheng and Yu (2021)
drops: 200
realizations: 4
combiners: [wmmse]
power_control: {rules: [equal]}
answer: {metric: sum_se, measure: se_ergodic_upper, statistic: mean}
system:
  bs: {antennas: 8, position_m: [100, -100, 0], boresight_deg: 90}
  users: {count: 3, x_range_m: [5, 35], y_range_m: [-35, 35], height_m: -20, min_distance_m: 1}
  ris: {positions_m: [[0, 0, 0]], boresight_deg: 0, rows: 10, columns: 10, spacing_wavelengths: 0.5, area_factor: false}
  propagation:
    model: power-law
    correlation: independent
    los_phase: fixed
    ue_bs: {exponent: 3.67, loss_at_1m_db: 32.6}
    ue_ris: {exponent: 2.2, rician_db: 10}
    ris_bs: {exponent: 2.2, rician_db: 10}
  pilots: {free: true, conventional_repeats: 1, long_term_repeats: 1}
  radio: {link: downlink, bs_power_dbm: 20, max_power_dbm: 15, noise_density_dbm_per_hz: -160, noise_figure_db: 0, ue_noise_figure_db: 15}

scenarios:
  power:
    schemes: [&known short-term/perfect/joint-sum, long-term/perfect/joint-sum, short-term/perfect/random, conventional/perfect]
    system: {ris: {subsurface: [1, 1]}}
    sweep: {bs_power_dbm: [15, 20, 25]}
  pilots:
    drops: 100
    schemes: [&lmmse short-term/lmmse/joint-sum, &ls short-term/ls/joint-sum, short-term/perfect/random]
    sweep: {patterns: [1, 2, 5, 10, 20, 40]}

style: {bands: false}
figures:
  power:
    kind: sweep
    scenario: power
    y_label: Sum rate [bit/s/Hz]
    legend: upper left
    curves:
      - {scheme: *known, label: Best phases in each block}
      - {scheme: long-term/perfect/joint-sum, label: Best long-term phases}
      - {scheme: short-term/perfect/random, label: Random phases}
      - {scheme: conventional/perfect, label: No RIS}
    overlays: jiang-power.csv
  pilots:
    kind: sweep
    scenario: pilots
    against: pilot_length
    y_label: Sum rate [bit/s/Hz]
    y_range: [2, 6]
    curves:
      - {scheme: *lmmse, label: "LMMSE, with each drop's statistics"}
      - {scheme: short-term/perfect/random, label: "Random phases, known channels"}
    overlays: {file: jiang-pilots.csv, line: dotted}
  errors:
    kind: sweep
    scenario: pilots
    against: pilot_length
    metric: nmse_cascaded
    y_scale: log
    curves: [{scheme: *lmmse}, {scheme: *ls}]
