# Would repeaters on the same two walls do better in the Munich street?
# They have the BS's 8 dBi antennas.
version: 2
extends: munich
scenarios:
  street: remove
  walls: remove
  facades: remove
  rivals:
    <<: &few
      drops: 40
      realizations: 50
      schemes: [&none conventional/lmmse, &long long-term/lmmse/joint, repeater/lmmse]
    system: {pilots: {long_term_repeats: auto}}
    what_if: &cases
      - walls
      - direct-link
      - neighbours
      - "ideal elements": {phase_bits: continuous, hardware.loss_db: 0}
  size:
    <<: *few
    system: {pilots: &pilots {long_term_repeats: 16}}
    what_if: none
    sweep:
      side:
        4: {ris.rows: 4, ris.columns: 4}
        8: {ris.rows: 8, ris.columns: 8}
        16: {ris.rows: 16, ris.columns: 16}
      scattering: [0.1, 0.2, 0.4]
  unlimited:
    <<: *few
    system: {pilots: *pilots, radio: {max_se: null}}
    what_if: *cases
  active:
    <<: *few
    schemes: [*none, *long]
    system: {pilots: *pilots, ris: {amplifier: {gain_db: 12}}}
    what_if: walls
figures:
  street: remove
  walls: remove
  gain: remove
  best: remove
  ranking: remove
  facades: remove
  break-even: {kind: break-even, scenario: size, at: {scattering: 0.2}}
claims: remove
