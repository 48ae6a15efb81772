"""Prints one link's power in each kind of path, from a plain trace at one roughness."""

import json
import math
import sys

import numpy as np
import sionna.rt as rt

bs, ue, scattering = json.loads(sys.argv[1])
scene = rt.load_scene(rt.scene.simple_street_canyon)
scene.frequency = 3.5e9
for material in scene.radio_materials.values():
    material.scattering_coefficient = scattering
scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
scene.rx_array = scene.tx_array
scene.add(rt.Transmitter("ue", position=ue))
scene.add(rt.Receiver("bs", position=bs))
options = {"diffuse_reflection": True, "refraction": False, "samples_per_src": 1_000_000}


def powers(seed):
    paths = rt.PathSolver(deterministic=True)(scene, 2, seed=seed, **options)
    gains = np.square(np.array(paths.a, float)).sum(axis=0).ravel()
    is_scattered = (np.array(paths.interactions).reshape(2, -1) == 2).any(axis=0)
    return gains[~is_scattered].sum(), gains[is_scattered].sum()


# Few rays scatter off smooth walls: at 0.1, one trace's scattered power is good to 6% only.
print(
    json.dumps(
        np.mean([powers(seed) for seed in range(math.ceil(0.1 / scattering**2))], 0).tolist()
    )
)
