"""Find the files that make up a Shapefile."""

import glob
from pathlib import Path

_BESIDE_A_SHAPEFILE = (".dbf", ".prj", ".shx", ".cpg")


def shapefile_parts(path: Path) -> list[Path]:
    """List a file and, if it is a Shapefile, the files beside it that belong to it."""
    is_shapefile = path.suffix.lower() == ".shp"
    beside = sorted(path.parent.glob(f"{glob.escape(path.stem)}.*")) if is_shapefile else []
    own = (x for x in beside if x.stem == path.stem and x.suffix.lower() in _BESIDE_A_SHAPEFILE)
    return [path, *own]
