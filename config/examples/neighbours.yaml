# The paper's site in a network: how do its answers move with the neighbours' load?
# The six other sites are 610 m away, which puts the furthest UE at the edge of our cell.
version: 2
extends: rivals
drops: 50
system:
  neighbours: {spacing_m: 610}
  pilots: {conventional_repeats: 16, repeater_repeats: 16}
scenarios:
  rivals: remove
  size: remove
  products: remove
  active: remove
  load:
    sweep:
      link: [uplink, downlink]
      load: [0, 0.25, 0.5, 1]
  # Nobody knows these well.
  assumptions:
    sweep: {link: [uplink, downlink]}
    what_if:
      - real-ris
      - "sites 1000 m away": {neighbours.spacing_m: 1000}
        "their UEs 10 dB quieter": {uplink_p0_dbm: -100}
        "their UEs at full power": {uplink_p0_dbm: 24}
figures:
  rivals: remove
  break-even: remove
  products: remove
  active: remove
  deployment: {kind: deployment, scenario: load}
  uplink: {kind: sweep, scenario: load, at: {link: uplink}}
  downlink: {kind: sweep, scenario: load, at: {link: downlink}}
