"""Text files as people save them: any of the usual encodings and line ends."""

import codecs
import re
from pathlib import Path

from stoichc.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")


def read_text(path: Path, most_bytes: int) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > most_bytes:
        raise InputError(f"{path} is larger than the limit of {most_bytes // 1_000_000} MB")
    try:
        text = _mixed(data) if (encoding := _encoding(data)) == "cp1252" else data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(
            f"cannot read {path}: byte {error.start} is not {error.encoding} text; save the file as UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as plain text in UTF-8")
    return plain_lines(text)


def plain_lines(text: str) -> str:
    """`text` with no byte-order mark or DOS end mark, and with "\\n" line ends."""
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _mixed(data: bytes) -> str:
    """Windows-1252, unless it is mostly UTF-8 and a few such bytes were pasted in."""
    text = data.decode(errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    if len(re.findall("[^\0-\x7f]", text)) < 3 * strays:
        return data.decode("cp1252")
    return _STRAY.sub(lambda found: bytes([ord(found[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Mostly-ASCII text in UTF-16 has a zero in every other byte.
    if data.count(0) > len(data) // 4:
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        # A statistical guess from one or two signs such as µ is often wrong; this one is predictable.
        return "cp1252"
    return "utf-8"
