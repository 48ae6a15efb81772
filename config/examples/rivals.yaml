# Would a repeater or an active RIS do better on the paper's site? A 5G modem caps the rates.
version: 2
extends: paper-method
drops: 100
realizations: 50
schemes: [&none conventional/lmmse, &long long-term/lmmse/joint, &repeater repeater/lmmse]
combiners: [rzf]
power_control: {rules: [max-min]}
answer: {metric: se_ergodic}
tuning: {drops: 8, realizations: 30, metric: se_ergodic, phases: joint}
execution: {shard_drops: 50}
system:
  propagation: {specular_paths: 3}
  radio: {max_se: 7.4}
  pilots: {long_term_repeats: 16}

scenarios:
  # The repeaters have isotropic antennas, like the paper's BS and RISs.
  rivals:
    schemes: [*none, short-term/lmmse/joint, *long, *repeater]
    system: {ris: {subsurface: auto}, pilots: {long_term_repeats: auto}}
  size:
    sweep:
      side:
        8: {ris.rows: 8, ris.columns: 8}
        16: {ris.rows: 16, ris.columns: 16}
        24: {ris.rows: 24, ris.columns: 24}
        32: {ris.rows: 32, ris.columns: 32}
  # Products differ, and so may the answer.
  products:
    sweep:
      product:
        usual: {}
        8 dBi antennas: {repeaters.element: tr38901}
        70 dB at most: {repeaters.max_gain_db: 70}
        10 dBm at most: {repeaters.max_output_dbm: 10}
        12 dB noise figure: {repeaters.noise_figure_db: 12}
  active:
    schemes: [*none, *long]
    sweep:
      amplifier:
        none: {}
        12 dB: {ris.amplifier.gain_db: 12}
        25 dB: {ris.amplifier.gain_db: 25}

figures:
  rivals: {}
  break-even: {kind: break-even, scenario: size}
  products: {kind: ranking, scenario: products, curves: [{scheme: *repeater}, {scheme: *long}, {scheme: *none}]}
  active: {kind: sweep, scenario: active}
  deployment: {kind: deployment}
