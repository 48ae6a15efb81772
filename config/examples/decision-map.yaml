# When is it worth estimating the cascaded channels? Coherence length against specular paths.
# Every operation gets its best pilots in each cell, chosen on drops that are not reported.
version: 2
extends: paper-method
drops: 300
realizations: 100
tuning: {drops: 16, realizations: 50, metric: se_ergodic}
system:
  ris: {subsurface: auto}
  pilots: {conventional_repeats: auto, long_term_repeats: auto}
sweep:
  coherence_samples: [300, 1000, 3000, 10000]
  specular_paths: [1, 2, 3, 5]
figures:
  decision-map: {kind: decision}
