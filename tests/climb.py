"""A researcher's own optimiser of one block's sum rate: SciPy's L-BFGS, from a start for each UE.

The channels are h `[K, M]` and H `[K, M, N]`, for noise and a total or a UE's power of 1.
"""

import numpy as np
from scipy.optimize import minimize

from rispipe.engine.channels.fading import chunks
from rispipe.streams import Streams
from tests.support import statistics_of


def blocks_of(simulation, drop):
    """Yield h and H of each block that the study reports in that drop."""
    statistics = statistics_of(simulation.system, drop, simulation.seed)
    users = simulation.system.users.count
    scale = statistics.receivers.dual_amplitudes(users)[0]
    scale *= np.sqrt(users) if simulation.system.radio.is_downlink else 1
    for chunk in chunks(statistics, Streams(simulation.seed, drop), simulation.blocks):
        onward = np.concatenate([ris.dense_onward() for ris in chunk.surfaces], axis=2)
        incident = np.concatenate([ris.incident for ris in chunk.surfaces], axis=2)
        for h, G, f in zip(chunk.direct, onward, incident, strict=True):
            yield scale * h.astype(complex), scale * G * f[:, None]


def _aimed(h, H):
    phases = np.ones(H.shape[1], complex)
    for _ in range(10):
        phases = np.exp(1j * np.angle(H.conj().T @ (h + H @ phases)))
    return np.angle(phases)


def _downlink_loss(x, h, H):
    """Of the angles and the precoders together."""
    phases, raw = np.exp(1j * x[: H.shape[2]]), x[H.shape[2] :].view(complex).reshape(h.shape)
    b, w = h + H @ phases, raw / np.linalg.norm(raw)
    gains = b @ w.conj().T
    squares = np.abs(gains) ** 2
    total = squares.sum(axis=1) + 1
    rest = total - np.diag(squares)
    by_gains = gains * (1 / total[:, None] - (1 - np.eye(len(h))) / rest[:, None])
    by_w = by_gains.conj().T @ b
    by_raw = (by_w - np.vdot(w, by_w).real * w) / np.linalg.norm(raw)
    by_angles = -((by_gains @ w).conj().ravel() @ H.reshape(-1, len(phases)) * phases).imag
    return -np.log(total / rest).sum(), -2 * np.append(by_angles, by_raw.view(float))


def _uplink_loss(angles, h, H):
    """With RZF at full power, for which 1 + SINR_k = 1/[(I + B·Bᴴ)⁻¹]_kk."""
    phases = np.exp(1j * angles)
    b = h + H @ phases
    inverse = np.linalg.inv(np.eye(len(h)) + b @ b.conj().T)
    errors = np.diag(inverse).real
    by_b = inverse / errors @ inverse @ b
    return np.log(errors).sum(), 2 * (
        by_b.conj().ravel() @ H.reshape(-1, len(angles)) * phases
    ).imag


def climbed_rate(h, H, is_downlink):
    """The best sum rate, in bit/s/Hz."""
    rates = []
    for ue in range(len(h)):
        start = _aimed(h[ue], H[ue])
        if is_downlink:
            b = h + H @ np.exp(1j * start)
            w = np.linalg.solve(b @ b.conj().T + len(h) * np.eye(len(h)), b)
            start = np.append(start, (w / np.linalg.norm(w)).view(float))
        loss = _downlink_loss if is_downlink else _uplink_loss
        rates.append(-minimize(loss, start, (h, H), "L-BFGS-B", jac=True).fun)
    return max(rates) / np.log(2)
