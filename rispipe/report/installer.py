"""The installer's sheet: where each device hangs, where it faces, and what feeds it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from rispipe.derived.reference_power import reference_power_dbm
from rispipe.derived.search_for_places import panel_m
from rispipe.propagation.devices import mounted
from rispipe.propagation.frames import axes_of, bearing_deg
from rispipe.propagation.patterns import pattern_of
from rispipe.settings.kinds import DeviceKind
from rispipe.settings.system import System
from rispipe.sites.installation import installation_in


def _donor_rsrp_dbm(system: System, site: tuple[float, ...], hop_gain_db: float) -> float:
    """Return the RSRP that a receiver with an isotropic antenna would measure at `site`."""
    bs = system.bs
    antenna_db = bs.gain_dbi
    if pattern := pattern_of(bs.element):
        toward = axes_of(bs.mount) @ np.subtract(site, bs.site)
        antenna_db += float(10 * np.log10(pattern(toward[:, None] / np.linalg.norm(toward))[0]))
    loss_db = system.propagation.ris_bs.extra_loss_db
    return reference_power_dbm(system) + antenna_db + hop_gain_db - loss_db


def sheets(system: System, kind: DeviceKind, result: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Yield the columns of each device of that kind. The `system` has its devices placed."""
    width_m, height_m = panel_m(system, kind) if kind.reflects else (np.nan, np.nan)
    for index, mount in enumerate(mounted(system, kind).mounts):
        facts = installation_in(result, kind, index)
        x, y, z = mount.site
        toward_bs_deg = bearing_deg(np.array(mount.site), np.array(system.bs.site))[0]
        yield {
            "device": index + 1,
            "x_m": x,
            "y_m": y,
            "z_m": z,
            "height_m": round(z - facts["ground_m"], 2),
            "boresight_deg": round(mount.boresight_deg % 360, 1),
            "donor_boresight_deg": np.nan if kind.reflects else round(toward_bs_deg % 360, 1),
            "tilt_deg": mount.tilt_deg,
            "panel_width_m": round(width_m, 2),
            "panel_height_m": round(height_m, 2),
            "donor_rsrp_dbm": round(_donor_rsrp_dbm(system, mount.site, facts["hop_gain_db"]), 1),
            "fresnel_clearance": facts["clearance"],
            "host_height_m": facts["host_height_m"],
            "host_height_guessed": facts["host_guessed"],
        }
