# Do the RISs still beat the repeaters on the paper's site, if they are as weak as a measured one?
version: 2
extends: rivals
what_if:
  - auto
  # One prototype is no law. These lie between it and the ideal.
  - "one bit, no loss": {phase_bits: 1}
    "two bits, 2 dB of loss": {phase_bits: 2, hardware.loss_db: 2}
scenarios: {rivals: remove, size: remove, products: remove, active: remove, baseline: {}}
figures:
  {rivals: remove, break-even: remove, products: remove, active: remove, deployment: remove,
   cases: {kind: what-if}}
