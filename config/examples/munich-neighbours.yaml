# The Munich street among three-sector sites 350 m away, in both directions.
# Repeaters on the same walls are the RISs' rival.
version: 2
extends: munich
scenarios:
  street: remove
  walls: remove
  facades: remove
  load: &load
    drops: 40
    realizations: 50
    schemes: [conventional/lmmse, long-term/lmmse/joint, repeater/lmmse]
    system:
      neighbours: {spacing_m: 350}
      propagation: {model: uma}  # for a site outside the scene
      radio: {bs_power_dbm: 43}
      pilots: {conventional_repeats: 16, long_term_repeats: 16, repeater_repeats: 16}
    what_if: none
    sweep:
      link: [uplink, downlink]
      load: [0, 0.5, 1]
  # Nobody knows these well.
  assumptions:
    <<: *load
    sweep: {link: [uplink, downlink]}
    what_if:
      - walls
      - direct-link
      - "ideal elements": {phase_bits: continuous, hardware.loss_db: 0}
        "ideal elements, alone": {phase_bits: continuous, hardware.loss_db: 0, load: 0}
        "their UEs 10 dB quieter": {uplink_p0_dbm: -100}
        "their UEs at full power": {uplink_p0_dbm: 24}
        "sites 500 m away": {neighbours.spacing_m: 500}
figures:
  street: remove
  walls: remove
  gain: remove
  best: remove
  ranking: remove
  facades: remove
  cells: {kind: deployment, scenario: load, title: "Munich (map data © OpenStreetMap contributors)"}
  uplink: {kind: sweep, scenario: load, at: {link: uplink}}
  downlink: {kind: sweep, scenario: load, at: {link: downlink}}
claims: remove
