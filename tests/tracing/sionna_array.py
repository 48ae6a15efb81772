"""Prints Sionna's own channel at a tilted planar array, path by path. It needs its own process."""

import json
import sys

import numpy as np
import sionna.rt as rt

if __name__ == "__main__":
    file, bs, ue = json.loads(sys.argv[1])
    scene = rt.load_scene(file)
    scene.frequency = 3.5e9
    columns, common = bs["antennas"] // bs["rows"], {"pattern": "iso", "polarization": "V"}
    scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=1, **common)
    scene.rx_array = rt.PlanarArray(num_rows=bs["rows"], num_cols=columns, **common)
    turned = np.radians([bs["boresight_deg"], bs["tilt_deg"], 0]).tolist()
    scene.add(rt.Receiver("bs", position=bs["position_m"], orientation=turned))
    scene.add(rt.Transmitter("ue", position=ue))
    real, imaginary = (np.array(x)[0, :, 0, 0].T for x in rt.PathSolver()(scene, 1).a)
    places = np.array(scene.rx_array.normalized_positions)
    order = np.lexsort((places[2], places[1]))  # column by column, each from the bottom
    print(json.dumps([real[:, order].tolist(), imaginary[:, order].tolist()]))
