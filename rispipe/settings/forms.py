"""The keys under `system` that are different ways to give one setting."""

_FORMS = (
    {"boresight_deg", "compass_deg"},
    {"position_m", "position_deg"},
    {"positions_m", "positions_deg", "positions_file", "spacing_m"},
    {"area_m", "area_deg", "area_file"},
    {"element", "element_file"},
    {"states", "states_file"},
    {"bs_power_mw", "bs_power_dbm", "bs_eirp_dbm"},
    {"buildings", "name", "file", "deepmimo"},
)


def other_forms(key: str) -> set[str]:
    """Return the keys of the same section that give the same setting as `key`."""
    return next((forms - {key} for forms in _FORMS if key in forms), set())
