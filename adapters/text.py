"""The one place where a user's file becomes text."""

import codecs
import unicodedata
from pathlib import Path

from controller.errors import InputError

MAX_FILE_BYTES = 16 * 1024 * 1024

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path", file=str(path)) from None
    if len(data) > limit:
        raise InputError(f"is larger than the limit of {limit:,} bytes; make it smaller", file=str(path))
    return data


def read_text(path: str | Path, limit: int = MAX_FILE_BYTES, encoding: str | None = None) -> str:
    """The file's text with `\\n` line ends and composed accents, whatever saved it."""
    return decode(read_bytes(path, limit), str(path), encoding)


def is_unicode(data: bytes) -> bool:
    """Whether `decode` needs no `encoding` for it."""
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return _marked_encoding(data) is not None
    return True


def decode(data: bytes, file: str, encoding: str | None = None, fix: str = "save the file as UTF-8") -> str:
    """Decode as a byte-order mark says.

    A legacy code page cannot be told from the bytes, so it needs `encoding`.
    """
    codec = _marked_encoding(data) or encoding or "utf-8"
    try:
        text = data.decode(codec)
    except LookupError:
        raise InputError(f"unknown encoding {codec!r}; try cp1252 or gb18030", file=file) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"byte 0x{data[error.start]:02X} is not {codec.upper()} text; {fix}",
            file=file,
            place=f"line {line}",
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _marked_encoding(data: bytes) -> str | None:
    for mark, codec in _MARKS:
        if data.startswith(mark):
            return codec
    # UTF-16 without a mark is recognised by its ASCII characters, in which every other byte is zero.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
