"""Prints one link's power in each kind of path, from a plain trace at one roughness."""

import json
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
paths = rt.PathSolver(deterministic=True)(scene, 2, **options)
gains = np.square(np.array(paths.a, float)).sum(axis=0).ravel()
is_scattered = (np.array(paths.interactions).reshape(2, -1) == 2).any(axis=0)
print(json.dumps([gains[~is_scattered].sum(), gains[is_scattered].sum()]))
