"""Complex Gaussians in single precision, several times as fast as NumPy's.

Each number takes 64 bits of SFC64 through Box–Muller. Many generators run side by side, and the
logarithm, sine and cosine are series, so that both loops compile to SIMD instructions.
"""

import math

import numpy as np

from rispipe.arrays import Array
from rispipe.compiled import kernel

LANES = 64
_ROUNDS_PER_PIECE = 16  # 8 kB of bits stay in the first-level cache

_UNIT = np.ones(1)

f32 = np.float32
u64 = np.uint64

# Taylor coefficients, highest order first, each series exact to single precision on its range.
_ATANH = tuple(f32(2 / order) for order in (9, 7, 5, 3, 1))
_SINE = tuple(f32((-1) ** n / math.factorial(2 * n + 1)) for n in range(5, -1, -1))
_COSINE = tuple(f32((-1) ** n / math.factorial(2 * n)) for n in range(6, -1, -1))
_SQRT_HALF_BITS = int(f32(math.sqrt(0.5)).view(np.int32))


def complex_normal(
    rng: np.random.Generator, shape: tuple[int, ...], variances: Array = _UNIT
) -> Array:
    """Draw independent CN(0, 1) samples as complex64, or with `variances` along the last axis.
    x|² can reach 22 times the variance. The tail beyond that has a probability of 2e-10.
    """
    samples = np.empty(shape, np.complex64)
    scales = np.sqrt(variances).astype(f32).repeat(2)
    _fill(samples.reshape(-1).view(f32), rng.bit_generator.random_raw(3 * LANES), scales)
    return samples


def unit_phasors(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Draw e^{jθ} with a uniform θ, as complex64."""
    return phasors_of(rng.random(shape, f32) * f32(2 * np.pi))


def phasors_of(angles: Array) -> Array:
    """Return e^{jθ} as complex64. This is several times as fast as `np.exp`."""
    phasors = np.empty(angles.shape, np.complex64)
    phasors.real = np.cos(angles)
    phasors.imag = np.sin(angles)
    return phasors


@kernel
def advance_lanes(state: Array, counter: int, bits: Array) -> None:
    """Fill `bits` `[rounds · LANES]` from the SFC64 generators in `state` `[3 · LANES]`."""
    for step in range(len(bits) // LANES):
        out = bits[step * LANES : (step + 1) * LANES]
        for lane in range(LANES):
            a = state[lane]
            b = state[LANES + lane]
            c = state[2 * LANES + lane]
            word = a + b + u64(counter + step)
            state[lane] = b ^ (b >> u64(11))
            state[LANES + lane] = c + (c << u64(3))
            state[2 * LANES + lane] = ((c << u64(24)) | (c >> u64(40))) + word
            out[lane] = word


@kernel
def _series(coefficients: tuple[np.float32, ...], x: np.float32) -> np.float32:
    total = f32(0)
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@kernel
def box_muller(words: Array, parts: Array) -> None:
    """Turn pairs of int32 `words` into the real and imaginary `parts` of CN(0, 1) samples."""
    for index in range(len(parts) // 2):
        first = words[2 * index]
        second = words[2 * index + 1]
        uniform = f32(np.int32(first & 0x7FFFFFFF)) * f32(2.0**-31) + f32(2.0**-32)
        # uniform = mantissa · 2^exponent, with the mantissa between √½ and √2
        shifted = np.int32(f32(uniform).view(np.int32) - _SQRT_HALF_BITS)
        mantissa = np.int32((shifted & 0x7FFFFF) + _SQRT_HALF_BITS).view(f32)
        ratio = (mantissa - f32(1)) / (mantissa + f32(1))
        logarithm = f32(np.int32(shifted >> 23)) * f32(math.log(2))
        logarithm += ratio * _series(_ATANH, ratio * ratio)
        # The angle covers half a turn, and the spare bit of the first word picks which half.
        radius = np.sqrt(abs(logarithm))
        radius = -radius if first < 0 else radius
        angle = f32(second) * f32(math.pi * 2.0**-32)
        parts[2 * index] = radius * _series(_COSINE, angle * angle)
        parts[2 * index + 1] = radius * angle * _series(_SINE, angle * angle)


@kernel
def _fill(parts: Array, state: Array, scales: Array) -> None:
    bits = np.empty(_ROUNDS_PER_PIECE * LANES, u64)
    words = bits.view(np.int32)
    repeated = np.empty(len(scales) + 2 * len(bits), f32)
    for n in range(len(repeated)):
        repeated[n] = scales[n % len(scales)]
    for piece, start in enumerate(range(0, len(parts), len(words))):
        advance_lanes(state, piece * _ROUNDS_PER_PIECE, bits)
        out = parts[start : start + len(words)]
        scale = repeated[start % len(scales) :]
        box_muller(words, out)
        for n in range(len(out)):  # while the piece is in the cache
            out[n] *= scale[n]
