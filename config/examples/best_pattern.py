"""A beamformer that estimates no cascaded channel: the RISs keep the best training pattern."""

import numpy as np


def best_pattern(pilots, training, *, regularisation=1.0):
    """`pilots` `[B, K, T, M]` are each UE's overall channel under each pattern, with noise."""
    channels = pilots * training.data_amplitudes[:, None, None] / training.amplitude
    blocks, users, _, _ = channels.shape
    gains = (np.abs(channels) ** 2).sum(axis=3)
    best = np.log1p(gains / users).sum(axis=1).argmax(axis=1)

    # Regularised zero-forcing on what that pattern showed, with an equal power for each UE.
    seen = channels[np.arange(blocks), :, best]
    gram = seen @ seen.conj().swapaxes(1, 2)
    vectors = np.linalg.solve(gram + regularisation * users * np.eye(users), seen)
    vectors /= np.linalg.norm(vectors, axis=2, keepdims=True) * np.sqrt(users)
    return training.patterns[best, 1:], vectors


BEAMFORMERS = {"best-pattern": best_pattern}
