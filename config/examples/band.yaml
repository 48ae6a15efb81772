# Where does estimation pay on the paper's site, once a RIS has one setting for the whole band
# and takes 6 ms to switch? A UE has the paper's 100 mW at every bandwidth.
version: 2
extends: paper-method
drops: 120
realizations: 24
schemes: [conventional/lmmse, short-term/lmmse/joint, long-term/lmmse/joint]
combiners: [rzf]
power_control: {rules: [max-min]}
answer: {metric: se_ergodic, statistic: mean}
tuning: {drops: 5, realizations: 8, metric: se_ergodic, phases: joint}
execution: {shard_drops: 20}
system:
  propagation: {specular_paths: 3}
  radio: {subbands: auto, coherence_samples: auto, max_se: 7.4}
  ris: {control_delay_ms: 6, subsurface: auto}
  pilots: {long_term_repeats: auto}
sweep:
  bandwidth_hz: [1 MHz, 5 MHz, 20 MHz]
  speed_kmh: [3, 30]
figures:
  band: {kind: decision}
  median: {kind: decision, statistic: median}
