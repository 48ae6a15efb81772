"""The mean squared error of a sub-surface's estimated channels, in closed form."""

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.statistics import RisStatistics
from rispipe.engine.estimation.estimators import CascadeFilter


def squared_errors(ris: RisStatistics, filters: CascadeFilter, terms: Array, snr: float) -> Array:
    """Return Σ_n E‖H[:, n] − Ĥ[:, n]‖² over a sub-surface's elements, for each of F filters.

    That is E‖H‖² − 2·Re E{tr HᴴĤ} + E‖Ĥ‖². `terms` `[F, 1 + S, n]` give E{H[:, n]·zᴴ} as
    c·Σ_j terms[j, n]·X_j, and the filter is Ĥ[:, n] = Σ_j weights[j, n]·F_j·z.
    """
    weights, core, probes, leaks = filters.weights, filters.core, filters.probes, filters.leaks
    paths = ris.rotated_paths
    probed_paths = paths[: probes.shape[1]]
    is_diagonal = core.ndim == 2

    # traces[f, j, i] = tr(F_j·X_i), where X_0 is diagonal and X_s = a_s·a_sᴴ
    traces = np.empty((len(weights), weights.shape[1], 1 + len(paths)), complex)
    diagonal = core if is_diagonal else np.diagonal(core, axis1=1, axis2=2)
    on_paths = core[:, None] * paths if is_diagonal else paths @ core.swapaxes(1, 2)
    probed = probes @ paths.T
    traces[:, 0, 0] = (diagonal - (leaks * probes).sum(axis=1)) @ ris.bs_powers
    traces[:, 0, 1:] = np.vecdot(paths, on_paths) - (leaks @ paths.conj().T * probed).sum(axis=1)
    traces[:, 1:, 0] = probes * probed_paths @ ris.bs_powers
    traces[:, 1:, 1:] = probed * (probed_paths @ paths.conj().T)
    shared = np.sqrt(snr) * (weights @ terms.conj().swapaxes(1, 2) * traces).sum(axis=(1, 2)).real

    if probes.shape[1]:  # only LMMSE has any, and its error is orthogonal to its estimate
        estimated = shared
    else:
        totals = snr * terms.sum(axis=-1).real
        columns = np.abs(core) ** 2 if is_diagonal else (np.abs(core) ** 2).sum(axis=1)
        filtered = (columns * (totals[:, :1] * ris.bs_powers + 1)).sum(axis=1)
        filtered += (totals[:, 1:] * (np.abs(on_paths) ** 2).sum(axis=2)).sum(axis=1)
        estimated = filtered * (np.abs(weights[:, 0]) ** 2).sum(axis=1)
    true = ris.element_powers.repeat(len(weights) // len(ris.element_powers)) * terms.shape[-1]
    return np.asarray(np.maximum(true - 2 * shared + estimated, 0))  # negative only by rounding
