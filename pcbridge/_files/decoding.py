"""From a path to bytes, and from bytes to text."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import unicodedata
import zlib

from pcbridge import _limits
from pcbridge._errors import InputError, TooLarge

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"


def read_bytes(path: str | os.PathLike) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    label = os.fspath(path)
    too_large = TooLarge(
        f"{label} holds more than {_limits.FILE_BYTES:,} bytes, which is the limit. "
        "Take a sample of its rows, or leave out columns."
    )
    try:
        if os.path.getsize(path) > _limits.FILE_BYTES:
            raise too_large
        with open(path, "rb") as file:
            raw = file.read()
        if not raw.startswith(b"\x1f\x8b"):
            return raw
        with gzip.open(io.BytesIO(raw)) as packed, io.BytesIO() as unpacked:
            while block := packed.read(1 << 24):
                if unpacked.write(block) and unpacked.tell() > _limits.FILE_BYTES:
                    raise too_large
            return unpacked.getvalue()
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {label}: {reason}.") from None


def decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    """Text with composed accents and plain line ends. A guessed code page is noted."""
    encoding = encoding or _detect(raw, notes)
    try:
        text = raw.decode(encoding)
    except (LookupError, UnicodeError) as error:
        raise InputError(
            f"The file is not {encoding} text ({error}). Name its encoding with "
            "encoding= (--encoding)."
        ) from None
    if "\0" in text.rstrip("\0"):
        raise InputError(
            "The file is not text, nor an .xlsx, .dta or .rds file. Save it as CSV."
        )
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    return unicodedata.normalize("NFC", re.sub(r"\r+\n|\r", "\n", text))


def _detect(raw: bytes, notes: list[str]) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:4096:2], raw[1:4096:2]
    for zeros, rest, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > 4 * rest.count(0):
            return encoding
    try:
        raw.decode("utf-8")
        return "utf-8"
    except UnicodeDecodeError:
        encoding = _code_page(raw)
    notes.append(
        f"The file is not UTF-8; it was read as {encoding}. If names look wrong, name "
        "the encoding with encoding= (--encoding)."
    )
    return encoding


def _code_page(raw: bytes) -> str:
    """Numbers tell a detector nothing, so it sees only the words outside ASCII."""
    from charset_normalizer import from_bytes

    words = dict.fromkeys(re.findall(rb"[A-Za-z]*[\x80-\xff][A-z\x80-\xff]*", raw))
    sample = b" ".join(words)[:65536]
    # Lone accents among ASCII letters are too little to go on; most are Western.
    undefined = re.search(rb"[\x81\x8d\x8f\x90\x9d]", raw)
    if not undefined and not re.search(rb"[\x80-\xff]{3}", sample):
        return _WESTERN
    best = from_bytes(sample).best()
    return "latin-1" if best is None else best.encoding
