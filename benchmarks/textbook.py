"""Textbook studies against a researcher's own NumPy: `python -m benchmarks.textbook`.

Each has power-law path loss, independent Rayleigh fading, RZF and full power. Both sides run on one
thread, and their mean rates must agree within the Monte Carlo error.
"""

import time
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

import rispipe

RIS_M = [100, 0, 0]
AREA_M = [90, 10, 0], [110, 30, 0]
EXPONENT, LOSS_AT_1M_DB, SNR_DB = 2.5, 30, 107
REPEATS = 3


def study(scheme, antennas, users, side, drops, blocks, direct_loss_db):
    link = {"exponent": EXPONENT, "loss_at_1m_db": LOSS_AT_1M_DB}
    low, high = AREA_M
    where = {"count": users, "x_range_m": [low[0], high[0]], "y_range_m": [low[1], high[1]]}
    ris = {"positions_m": [RIS_M], "boresight_deg": 135, "rows": side, "columns": side}
    system = {
        "bs": {"antennas": antennas, "position_m": [0, 0, 0]},
        "users": (where if drops > 1 else {"positions_m": [low]}) | {"min_distance_m": 1},
        "ris": ris | {"area_factor": False, "subsurface": [1, 1]} if side else {"positions_m": []},
        "propagation": {"model": "power-law", "correlation": "independent"}
        | {"ue_bs": link | {"extra_loss_db": direct_loss_db}, "ue_ris": link, "ris_bs": link},
        "pilots": {"free": True, "conventional_repeats": 1},
        "radio": {"max_power_dbm": SNR_DB - 114, "noise_figure_db": 0},
    }
    keys = {"extends": "paper-model", "schemes": scheme, "combiners": "rzf", "system": system}
    return keys | {"drops": drops, "realizations": blocks, "power_control": {"rules": "full"}}


def gain(source, target):
    distances = np.linalg.norm(np.subtract(source, target), axis=-1)
    return 10 ** (-LOSS_AT_1M_DB / 10) * distances**-EXPONENT


def fading(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def rzf_rates(estimates, channels):
    """From `[B, M, K]`, with noise and powers of 1."""
    gram = estimates.conj().swapaxes(1, 2) @ estimates
    vectors = estimates @ np.linalg.inv(gram + np.eye(gram.shape[1]))
    squares = np.abs(vectors.conj().swapaxes(1, 2) @ channels) ** 2
    own = np.diagonal(squares, axis1=1, axis2=2)
    noise = (np.abs(vectors) ** 2).sum(axis=1)
    return np.log2(1 + own / (squares.sum(axis=2) - own + noise))


def script(scheme, antennas, users, side, drops, blocks, direct_loss_db):
    """The same study as one would write it, with a loop over the drops. Gives each drop's rate."""
    rng, snr, rates = np.random.default_rng(0), 10 ** (SNR_DB / 10), []
    for _ in range(drops):
        places = rng.uniform(*AREA_M, (users, 3)) if drops > 1 else np.array(AREA_M[:1])
        direct = snr * gain(places, [0, 0, 0]) / 10 ** (direct_loss_db / 10)
        known = channels = np.sqrt(direct) * fading(rng, blocks, antennas, users)
        if side:
            onward = np.sqrt(snr * gain(RIS_M, [0, 0, 0])) * fading(rng, blocks, antennas, side**2)
            incident = np.sqrt(gain(places, RIS_M)) * fading(rng, blocks, side**2, users)
            angles = (
                rng.uniform(0, 2 * np.pi, (blocks, side**2, 1))
                if "random" in scheme
                else (np.angle(channels) - np.angle(onward.swapaxes(1, 2) * incident))
            )
            known = channels = channels + onward @ (np.exp(1j * angles) * incident)
        if "lmmse" in scheme:
            pilots = np.sqrt(users) * channels + fading(rng, *channels.shape)
            known = np.sqrt(users) * direct / (users * direct + 1) * pilots
        rates.append(rzf_rates(known, channels).mean(axis=1))
    return np.array(rates)


CASES = {
    "1 antenna, 1 UE, 576 elements, best phases, 2000 blocks": (
        "short-term/perfect/relaxed",
        1,
        1,
        24,
        1,
        2000,
        30,
    ),
    "8 antennas, 3 UEs, 100 elements, random phases, 1000 drops of 2 blocks": (
        "short-term/perfect/random",
        8,
        3,
        10,
        1000,
        2,
        30,
    ),
    "96 antennas, 10 UEs, no RIS, LMMSE, 50 drops of 200 blocks": (
        "conventional/lmmse",
        96,
        10,
        0,
        50,
        200,
        30,
    ),
}


def least_seconds(work):
    times = []
    for _ in range(REPEATS):
        began = time.process_time()
        result = work()
        times.append(time.process_time() - began)
    return result, min(times)


def compare(name, sizes):
    loaded = rispipe.load_study(study(*sizes))
    result, seconds = least_seconds(lambda: rispipe.simulate(loaded))
    rates, their_seconds = least_seconds(lambda: script(*sizes))
    ours, samples = (
        float(result["se_ergodic_upper"].mean()),
        rates.mean(axis=1) if len(rates) > 1 else rates[0],
    )
    error = np.sqrt(2 / len(samples)) * samples.std()
    assert abs(ours - rates.mean()) < 4 * error, (ours, rates.mean(), error)
    print(
        f"{name}: {ours:.3f} against {rates.mean():.3f} bit/s/Hz, "
        f"in {seconds / their_seconds:.2f} of its {their_seconds:.3f} s",
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        for case in CASES.items():
            compare(*case)
