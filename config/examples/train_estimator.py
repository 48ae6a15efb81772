"""Train a small estimator on a data set: `python train_estimator.py DATASET_FOLDER PLUGIN.py`.

It knows no statistics. It turns the pilots into beams, and shrinks each beam by a factor that a
network with one hidden layer finds from the powers around it. The plugin is this file with the
weights written in, so that training anew reruns the studies that use it.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

WEIGHTS = None
NEIGHBOURS = range(-3, 4)
HIDDEN = 8
INPUTS = len(NEIGHBOURS) + 2
MOST_EXAMPLES = 50_000


def beams_and_features(pilots):
    """From pilots `[..., M]`, whose noise has the power 1."""
    beams = np.fft.fft(pilots, norm="ortho")
    powers = np.abs(beams) ** 2
    around = [np.roll(powers, shift, axis=-1) for shift in NEIGHBOURS]
    mean = np.broadcast_to(powers.mean(axis=-1, keepdims=True), powers.shape)
    return beams, np.stack([*np.log1p([*around, mean]), np.ones_like(powers)], axis=-1)


def network(weights, features):
    """The factors, and the hidden layer."""
    first, second = np.split(np.asarray(weights), [INPUTS * HIDDEN])
    hidden = np.tanh(features @ first.reshape(INPUTS, HIDDEN))
    return expit(hidden @ second), hidden


def learned(pilots, training):
    """For RISs that are held, so that the one unknown is the overall channel."""
    beams, features = beams_and_features(pilots)
    factors, _ = network(WEIGHTS, features)
    return np.fft.ifft(factors * beams, norm="ortho") / training.amplitude


def drops(folder):
    """Yield each drop's pilots, and what they would be with no noise."""
    for path in sorted(folder.glob("*.npz")):
        stored = np.load(path)
        yield from zip(stored["pilots"], stored["amplitude"] * stored["channel"], strict=True)


def examples(folder):
    """Each beam's features, what was received and what was sent, and its weight in the NMSE."""
    rows = []
    for pilots, sent in drops(folder):
        beams, features = beams_and_features(pilots[:, :, 0])
        true = np.fft.fft(sent, norm="ortho")
        energy = np.mean(np.abs(true) ** 2, axis=(0, 2), keepdims=True)
        importance = np.broadcast_to(1 / energy, true.shape)
        rows.append((features.reshape(-1, INPUTS), beams.ravel(), true.ravel(), importance.ravel()))
    return [np.concatenate(column) for column in zip(*rows, strict=True)]


def nmse_and_gradient(weights, features, beams, true, importance):
    factors, hidden = network(weights, features)
    errors = factors * beams - true
    by_output = 2 * importance * (errors * beams.conj()).real * factors * (1 - factors)
    by_hidden = np.outer(by_output, weights[-HIDDEN:]) * (1 - hidden**2)
    gradient = np.append(features.T @ by_hidden, by_output @ hidden)
    return np.mean(importance * np.abs(errors) ** 2), gradient / len(beams)


def train(folder, plugin):
    rng = np.random.default_rng(0)
    every = examples(folder / "train")
    chosen = rng.permutation(len(every[0]))[:MOST_EXAMPLES]
    start = 0.1 * rng.standard_normal((INPUTS + 1) * HIDDEN)
    some = tuple(column[chosen] for column in every)
    weights = minimize(nmse_and_gradient, start, some, "L-BFGS-B", True, options={"maxiter": 200}).x
    print(
        f"NMSE on the test drops: {nmse_and_gradient(weights, *examples(folder / 'test'))[0]:.3f}"
    )
    source = Path(__file__).read_text(encoding="utf-8")
    trained = source.replace("WEIGHTS = None", f"WEIGHTS = {weights.round(5).tolist()}", 1)
    plugin.write_text(trained, encoding="utf-8")


PILOT_ESTIMATORS = {"learned": learned}

if __name__ == "__main__":
    train(*map(Path, sys.argv[1:]))
