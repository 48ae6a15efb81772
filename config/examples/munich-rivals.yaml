# Would repeaters on the same two walls do better in the Munich street?
# They have the BS's 8 dBi antennas.
version: 1
extends: munich
drops: 40
realizations: 50
schemes: [&none conventional/lmmse, &long long-term/lmmse/joint, &repeater repeater/lmmse]
execution: {shard_drops: 40}
system:
  pilots: {long_term_repeats: 16}

scenarios:
  street: remove
  walls: remove
  facades: remove
  rivals:
    system: {pilots: {long_term_repeats: auto}}
  size:
    sweep:
      side:
        4: {ris.rows: 4, ris.columns: 4}
        8: {ris.rows: 8, ris.columns: 8}
        16: {ris.rows: 16, ris.columns: 16}
      scattering: [0.1, 0.2, 0.4]
  unlimited:
    system: {radio: {max_se: null}}
  active:
    schemes: [*none, *long]
    system: {ris: {amplifier: {gain_db: 12}}}

figures:
  street: remove
  walls: remove
  gain: remove
  ranking: remove
  facades: remove
  best: remove
  break-even: {kind: break-even, scenario: size, at: {scattering: 0.2}}
claims: remove
