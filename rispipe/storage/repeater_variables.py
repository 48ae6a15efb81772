"""The repeaters' links and tables are stored as the RISs' are, with `repeater` for `ris`."""

import re
from collections.abc import Mapping
from functools import partial

import xarray as xr

from rispipe.storage.datasets import Variable

_stored_name = partial(re.compile("(?<![a-z])ris(?![a-z])", re.IGNORECASE).sub, "repeater")


def for_repeaters(variables: Mapping[str, Variable]) -> dict[str, Variable]:
    """Those of `variables` that describe the RISs, renamed."""
    return {
        _stored_name(name): x._replace(
            dimensions=_stored_name(x.dimensions), long_name=_stored_name(x.long_name)
        )
        for name, x in variables.items()
        if "ris" in x.dimensions.split()
    }


def repeaters_as_ris(dataset: xr.Dataset) -> xr.Dataset | None:
    """With the repeaters' variables under the RISs' names, if it has any."""
    if "repeater" not in dataset.dims:
        return None
    rest = dataset.drop_dims("ris")
    return rest.rename({x: str(x).replace("repeater", "ris") for x in rest.data_vars})
