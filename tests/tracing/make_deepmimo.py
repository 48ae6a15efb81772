"""Makes tests/tracing/deepmimo with DeepMIMO's own exporter and converter.

Run it in an empty folder, in an environment of its own with deepmimo and sionna-rt.
"""

BS, RIS = [-30, 0, 20], [10, 8, 10]
USERS = [[x, y, 1.5] for x in (15, 25, 35) for y in (-4, 3)]
OPTIONS = {"max_depth": 2, "samples_per_src": 100_000, "diffraction": False, "refraction": False}

if __name__ == "__main__":
    import deepmimo
    import sionna.rt as rt
    from deepmimo.exporters.sionna_exporter import sionna_exporter

    scene = rt.load_scene(rt.scene.simple_street_canyon)
    scene.frequency = 3.5e9
    scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.rx_array = scene.tx_array
    for index, site in enumerate([RIS, BS]):
        scene.add(rt.Transmitter(f"tx{index}", position=site))
    for index, site in enumerate([*USERS, RIS]):
        scene.add(rt.Receiver(f"rx{index}", position=site))
    sionna_exporter(scene, rt.PathSolver()(scene, **OPTIONS), OPTIONS, "canyon")
    deepmimo.convert("canyon", overwrite=True)
