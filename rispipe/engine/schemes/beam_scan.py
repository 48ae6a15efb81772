"""A beam scan, in which each device tries its codebook while the other devices are off.

The choice of beam depends only on the powers of the noisy pilots that the BS receives.
"""

from collections.abc import Sequence

import numpy as np

from rispipe.arrays import Array, squared_norms
from rispipe.engine.channels.beams import strongest_beam
from rispipe.engine.channels.fading import Chunk, chunks, user_channels
from rispipe.engine.channels.statistics import DropStatistics, RisStatistics
from rispipe.engine.channels.user_links import UserLinks
from rispipe.engine.numerics.gaussian import complex_normal
from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.run import Run


def _receive_beam(statistics: DropStatistics, ris: RisStatistics) -> Array:
    """Return the BS's unit-norm beam `[M]` toward a device, for whitened channels.

    The BS knows this direction from the installation.
    """
    beam = strongest_beam(ris.bs_tables.sum(axis=0), statistics.system.bs.grid)
    beam = statistics.noise.unwhitened(beam[None])[0]
    return np.asarray(beam / np.linalg.norm(beam))


def _scan_pilots(
    chunk: Chunk, index: int, incident: UserLinks, codebook: Array, amplitude: float
) -> Array:
    """Return the despread pilots `[B, K, beams]` through one device, with noise of power 1."""
    ris = chunk.surfaces[index]
    vector = _receive_beam(chunk.statistics, ris.statistics)
    rng = chunk.rng("swept", ris.statistics.name)
    arriving = user_channels(incident, chunk.draws.weights(incident, rng))
    through = (arriving * ris.toward(vector)[:, None]) @ codebook.T.astype(np.complex64)
    channels = through + (chunk.direct @ vector.conj())[..., None]
    return np.asarray(amplitude * channels + complex_normal(rng, channels.shape))


def best_beams(
    parts: DropParts, run: Run, incident: Sequence[UserLinks], codebooks: Sequence[Array]
) -> list[Array]:
    """Choose a beam `[N]` from each device's codebook `[beams, N]`.

    Each device in turn takes the beam that most raises Σ_k log(1 + measured SNR of UE k). That
    favours a UE whose signal is weak.
    """
    statistics = parts.statistics
    scans = statistics.system.ris.codebook.averaged
    apart = parts.streams.apart("sweep")
    scanned = list(chunks(statistics, apart, scans))
    unaided = chunks(parts.behind_beams([]).statistics, apart, scans)
    amplitude = np.sqrt(statistics.system.pilot_snr(run.scan_pilot))
    direct = np.concatenate([amplitude * chunk.direct + chunk.pilot_noise for chunk in unaided])
    energies = squared_norms(direct)
    held = np.maximum(energies.mean(axis=0) - statistics.system.bs.outputs, 0)
    picks = []
    for index, (links, codebook) in enumerate(zip(incident, codebooks, strict=True)):
        pilots = np.concatenate(
            [_scan_pilots(x, index, links, codebook, amplitude) for x in scanned]
        )
        powers = (np.abs(pilots) ** 2).mean(axis=0)  # with the noise's 1
        best = np.log(held[:, None] + powers).sum(axis=0).argmax()
        held += np.maximum(powers[:, best] - 1, 0)
        picks.append(codebook[best])
    return picks
