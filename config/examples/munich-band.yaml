# Where does estimation pay in the Munich street, once a RIS has one setting for the whole band
# and takes 6 ms to switch? A UE has 20 dBm at every bandwidth.
version: 2
extends: munich
scenarios:
  street: remove
  walls: remove
  facades: remove
  band:
    drops: 12
    realizations: 12
    schemes: [conventional/lmmse, short-term/lmmse/joint, long-term/lmmse/joint]
    tuning: {drops: 3, realizations: 8}
    what_if: walls
    system:
      radio: {subbands: auto, coherence_samples: auto}
      ris: {control_delay_ms: 6, subsurface: auto}
      pilots: {long_term_repeats: auto}
    sweep:
      bandwidth_hz: [20 MHz, 100 MHz]
      speed_kmh: [3, 30]
figures:
  street: remove
  walls: remove
  gain: remove
  best: remove
  ranking: remove
  facades: remove
  band: {kind: decision, scenario: band}
claims: remove
