"""Writing a file so that it is either whole or absent."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rispipe.errors import RispipeError

PARTIAL_PATTERN = ".*.partial"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` on success. Readers of the old file keep it."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("r+b") as written:  # Windows flushes only a handle that may write
            os.fsync(written.fileno())
        partial.replace(path)
    except (OSError, RuntimeError) as error:  # the NetCDF library raises RuntimeError
        reason = getattr(error, "strerror", None) or error
        raise RispipeError(
            f"{path}: could not be written ({reason}). "
            "Check that the disk has room and the folder is writable, then run again."
        ) from None
    finally:
        if partial.exists():
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)
