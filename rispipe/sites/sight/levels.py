"""The median level of the direct links in a map: what a drive test is compared with."""

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.large_scale import large_scale_models
from rispipe.propagation.median_levels import MedianLevels
from rispipe.settings.simulation import Simulation


class DirectLevels(MedianLevels):
    def __init__(self, simulation: Simulation) -> None:
        self._system = system = simulation.system
        self.model = large_scale_models(simulation.path_loss_plugins)[system.propagation.model]
        super().__init__(self.model, system.propagation)

    def antennas_db(self, points: Array, in_sight: Array) -> Array:
        """Return the gains of the UE's antenna and of one of the BS's, which an RSRP includes."""
        bs = self._system.bs
        pattern_db = np.zeros(len(points))
        if bs.element != "isotropic":
            pattern_db = self.antenna_db(points, bs.mount, bs.element, in_sight)
        return pattern_db + bs.gain_dbi + self._system.users.gain_dbi

    def direct_db(self, points: Array, in_sight: Array, with_antennas: bool) -> Array:
        gain_db = self.gain_db(points, np.array(self._system.bs.site), in_sight)
        return gain_db + self.antennas_db(points, in_sight) if with_antennas else gain_db
