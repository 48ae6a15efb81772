"""How many sub-bands a site's delays ask for, and the coherence block that follows."""

import math

from rispipe.settings.radio import MAX_SUBBANDS
from rispipe.settings.system import System

# A coherence bandwidth is 1/(5·spread). A band that holds only a few is cut finer than that.
_PER_SPREAD = 5
_FINER_PER_SPREAD = 12
_FEW = 16
# One block may be this many coherence bandwidths wide before it is flagged. The paper's is 1.3.
_WIDEST_BLOCK = 2.5


def subbands_for(system: System, spread_ns: float) -> int:
    """Choose the number of sub-bands for a delay spread over the direct and RIS routes."""
    turns = system.radio.bandwidth_hz * spread_ns * 1e-9
    return max(1, math.ceil(max(_PER_SPREAD * turns, min(_FINER_PER_SPREAD * turns, _FEW))))


def too_wide(system: System, spread_ns: float) -> str:
    """Explain why `auto` cannot cover this bandwidth, or return an empty string."""
    if (needed := subbands_for(system, spread_ns)) <= MAX_SUBBANDS:
        return ""
    return (
        f"delays that spread over {spread_ns:.0f} ns need {needed} sub-bands, over the limit of "
        f"{MAX_SUBBANDS}. Narrow radio.bandwidth_hz, or give radio.subbands: {MAX_SUBBANDS}."
    )


def too_few(system: System, spread_ns: float) -> str:
    """Explain why too few sub-bands favour short-term operation, or return an empty string."""
    given = system.radio.subbands
    needed = subbands_for(system, spread_ns)
    widths = _PER_SPREAD * system.radio.bandwidth_hz * spread_ns * 1e-9
    if given == "auto" or 2 * given >= needed or (given == 1 and widths < _WIDEST_BLOCK):
        return ""
    cut = "one block is" if given == 1 else f"{given} sub-bands are"
    return (
        f"{cut} too few for a band of {widths:.3g} coherence bandwidths. That favours short-term "
        "operation, since a RIS has one setting for the whole band. Set radio.subbands to auto, "
        f"which takes {needed}."
    )


def with_subbands(system: System, found: int = 1) -> System:
    """Replace `auto` by `found` sub-bands. An `auto` block lasts while a UE moves λ/4."""
    radio = system.radio
    subbands = found if radio.subbands == "auto" else radio.subbands
    samples = radio.coherence_samples
    if samples == "auto":
        seconds = system.propagation.wavelength_m / 4 / (system.users.speed_kmh / 3.6)
        samples = math.floor(seconds * radio.bandwidth_hz / subbands)
    radio = radio.model_copy(update={"subbands": subbands, "coherence_samples": samples})
    return system.model_copy(update={"radio": radio})
