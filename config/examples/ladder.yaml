# How much control do the RISs on the paper's site need? A 5G modem caps the rates.
version: 2
extends: rivals
schemes:
  - conventional/lmmse
  - fixed/lmmse/joint
  - codebook/lmmse/sweep
  - long-term/lmmse/joint
  - short-term/lmmse/joint
system: {ris: {subsurface: auto}, pilots: {long_term_repeats: auto}}
# Nobody knows these well.
what_if:
  - direct-link
  - real-ris
  - neighbours
  - "a beam scan in every tenth block": {ris.codebook.period_blocks: 10}
    "one path": {specular_paths: 1}
    "two users": {users.count: 2}
scenarios: {rivals: remove, size: remove, products: remove, active: remove, baseline: {}}
figures:
  {rivals: remove, break-even: remove, products: remove, active: remove, deployment: remove,
   ladder: {kind: ladder}, cases: {kind: what-if}, rates: {}}
