"""Reading a text file, however it was saved."""

from pathlib import Path

from bs4.dammit import UnicodeDammit

from rispipe.errors import InputError

MAX_FILE_BYTES = 8 * 2**20
MAX_LOG_BYTES = 64 * 2**20

# They are tried in this order, unless a byte-order mark names another.
_ENCODINGS = ["utf-8", "windows-1252"]


def read_bytes(path: Path, most: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(most + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {reason}. Check the path.") from None
    if len(content) > most:
        raise InputError(f"{path}: is over the limit of {most >> 20} MiB. Split it.")
    return content


def decode(content: bytes, path: Path) -> str:
    """Return text with no byte-order mark, and with \\n for every kind of line end."""
    found = UnicodeDammit(content, user_encodings=_ENCODINGS)
    text = found.unicode_markup or ""
    is_known = str(found.original_encoding).startswith(("utf", *_ENCODINGS))
    if text and ("\0" in text or found.contains_replacement_characters or not is_known):
        raise InputError(
            f"{path}: is not text in UTF-8, Windows-1252, or UTF-16 with a byte-order mark. "
            "Save it as UTF-8."
        )
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, most: int = MAX_FILE_BYTES) -> str:
    return decode(read_bytes(path, most), path)
