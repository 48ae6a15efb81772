"""Where the Snakefile, the rules and the shipped studies are, and where caches can go."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
IN_CHECKOUT = not (PACKAGE / "bundled").is_dir()
PROJECT = PACKAGE.parent if IN_CHECKOUT else PACKAGE / "bundled"
# What a study inherits from these files counts as a default, and not as the user's own choice.
BASES = tuple(PROJECT / "config" / f"{name}.yaml" for name in ("paper-model", "paper-method"))


def shipped_studies() -> dict[str, Path]:
    """List the studies that can be named without a path, such as `paper` and `quick`."""
    return {path.stem: path for path in sorted((PROJECT / "config").rglob("*.yaml"))}


def shipped_examples() -> dict[str, Path]:
    """Return the example files by name: studies, plugins, maps and tables."""
    folder = PROJECT / "config" / "examples"
    return {path.name: path for path in sorted(folder.iterdir()) if path.is_file()}


def home_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111


def temporary_cache() -> Path:
    """Return this user's cache in the temporary folder. Raise OSError if there is none."""
    user = os.getuid() if hasattr(os, "getuid") else "user"
    return Path(tempfile.gettempdir(), f"rispipe-{user}")


def cache_folders() -> Iterator[Path]:
    """List the places for rispipe's own caches, the best first."""
    yield home_cache() / "rispipe"
    with suppress(OSError):
        yield temporary_cache()


def can_keep_in(folder: Path) -> bool:
    """Say whether a folder can be made and written, and is this user's own."""
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid()
