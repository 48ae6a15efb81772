# The weighted sum rate of Guo, Liang, Chen and Larsson (arXiv:1912.11999, Figure 4).
# guo-drop.json has their four UEs, four antennas and line of 100 elements.
version: 2
extends: paper-model
reproduces: Figure 4 of Guo, Liang, Chen and Larsson (2020)
drop_files: guo-drop.json
realizations: 2000
schemes: [conventional/perfect, short-term/perfect/random, short-term/perfect/joint-sum]
combiners: [wmmse]
power_control: {rules: [equal]}
answer: {metric: sum_se, measure: se_ergodic_upper, statistic: mean}
system:
  users: {weights: [0.2745, 0.2179, 0.2336, 0.2740]}
  pilots: {free: true, conventional_repeats: 1}
  radio: {link: downlink, bandwidth_hz: 180 kHz, noise_density_dbm_per_hz: -170, ue_noise_figure_db: 0}
sweep: {bs_power_dbm: [0, 2.5, 5, 7.5, 10]}
style: {caption: false, bands: false}
figures:
  sum-rate:
    kind: sweep
    y_label: Weighted sum rate [bit/s/Hz]
    y_range: [0.5, 3.5]
    curves:
      - {scheme: short-term/perfect/joint-sum, label: Best phases, marker: o, line: solid}
      - {scheme: short-term/perfect/random, label: Random phases, marker: "^", line: dashed}
      - {scheme: conventional/perfect, label: No RIS, marker: s, line: dotted}
