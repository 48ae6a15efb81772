"""The gain that each amplifying device takes in a drop, and the powers that follow from it."""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.interference import Interference
from rispipe.propagation.links import Drop
from rispipe.settings.system import System
from rispipe.settings.units import milliwatts


class Amplification(NamedTuple):
    """The gains and noise of all amplifying devices in one drop.

    Powers are means over the fading, and assume that the elements reflect at full amplitude.
    """

    gains: Array  # α² [L]
    element_noise: float  # σ_r² and any noise rise, as a share of a UE's full power
    mean_noise: Array  # [L]: the same with the other cells' UEs, as if they were white too
    noise_out_mw: float  # what they send with no input from our cell
    relayed_mw: Array  # [K]: what they send of a UE at full power
    at_ues: Array  # [L]: the noise at a UE, in units of its own, for a channel f of unit norm
    mean_at_ues: Array  # [L]: the same with the other cells, likewise

    @classmethod
    def of(cls, received: Drop, others: Interference, system: System) -> "Amplification | None":
        """Choose each device's gain, or return None if no device amplifies.

        The gain is the set one, or less if the output limit requires it. The same gain serves the
        pilots and the data, so in a downlink it must also keep the BS's signal within the limit.
        """
        own = system.ris.amplifier
        radio = system.radio
        if not own or not received.surfaces:
            return None
        elements = np.array([x.grid.size for x in system.ris.devices(received.surfaces)])
        noise_mw = radio.noise_mw(own.noise_figure_db)
        from_ues = received.ue_ris.gain
        loudest_mw = radio.max_power_mw * from_ues.sum(axis=0) + others.uplink.total_mw
        if radio.is_downlink:
            from_bs_mw = radio.bs_power_mw * system.bs.antennas * received.ris_bs.gain
            loudest_mw = np.maximum(loudest_mw, from_bs_mw + others.downlink.total_mw)
        most_mw = milliwatts(own.output_limit_dbm(radio.bandwidth_hz))
        room = most_mw / (elements * (loudest_mw + noise_mw))
        gains = np.minimum(own.gain, room)
        with_data = others.downlink if radio.is_downlink else others.uplink
        to_ues = gains * system.ris.hardware.efficiency / radio.noise_mw(radio.ue_noise_figure_db)
        return cls(
            gains=gains,
            element_noise=(noise_mw + others.uplink.white_mw) / radio.max_power_mw,
            mean_noise=(noise_mw + others.uplink.total_mw) / radio.max_power_mw,
            noise_out_mw=float((noise_mw + with_data.total_mw) * gains @ elements),
            relayed_mw=radio.max_power_mw * from_ues @ (gains * elements),
            at_ues=to_ues * (noise_mw + others.downlink.white_mw),
            mean_at_ues=to_ues * (noise_mw + others.downlink.total_mw),
        )
