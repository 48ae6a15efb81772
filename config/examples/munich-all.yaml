# Every question about the Munich street in one run, so that all share its trace.
# For that, these studies keep their own settings under their scenarios.
version: 2
extends: [munich, munich-band, munich-rivals, munich-search, munich-neighbours]
