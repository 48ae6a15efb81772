"""Where the Snakefile, the rules and the shipped studies are, in a checkout or a wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
IN_CHECKOUT = not (PACKAGE / "bundled").is_dir()
PROJECT = PACKAGE.parent if IN_CHECKOUT else PACKAGE / "bundled"


def shipped_studies() -> dict[str, Path]:
    """The studies that can be named without a path, such as `paper` and `quick`."""
    return {path.stem: path for path in sorted((PROJECT / "config").rglob("*.yaml"))}
