"""From a path to bytes, and from bytes to text."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import unicodedata
import zipfile
import zlib
from pathlib import Path
from typing import Any

from pcbridge._common import limits
from pcbridge._common.names import listed
from pcbridge._errors import InputError, TooLarge

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_COMPRESSIONS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}


def read_bytes(path: str | os.PathLike) -> bytes:
    """The file's content, unpacked if it is compressed."""
    return unpack(path)[0]


def unpack(path: str | os.PathLike) -> tuple[bytes, tuple[str, ...]]:
    """The content, and the suffixes of its name and of its name in an archive."""
    label = name = os.fspath(path)
    try:
        _check_size(os.path.getsize(path), label)
        with open(path, "rb") as file:
            raw = file.read()
        if (member := _only_member(raw, label)) is not None:
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                raw, name = _read_all(archive.open(member), label), member
        for start, opener in _COMPRESSIONS.items():
            if re.match(start, raw):
                raw = _read_all(opener(io.BytesIO(raw)), label)
    except (
        OSError,
        EOFError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {label}: {reason}.") from None
    suffixes = [suffix.lower() for suffix in Path(name).suffixes]
    return raw, tuple([s for s in suffixes if s not in (".gz", ".bz2", ".xz")][-1:])


def _check_size(size: int, label: str) -> None:
    if size > limits.FILE_BYTES:
        raise TooLarge(
            f"{label} holds more than {limits.FILE_BYTES:,} bytes, which is the "
            "limit. Take a sample of its rows, or leave out columns."
        )


def _read_all(packed: Any, label: str) -> bytes:
    with packed, io.BytesIO() as unpacked:
        while block := packed.read(1 << 24):
            unpacked.write(block)
            _check_size(unpacked.tell(), label)
        return unpacked.getvalue()


def _only_member(raw: bytes, label: str) -> str | None:
    """The file in a zip archive; None for an office document or any other file."""
    if not (raw.startswith(b"PK\x03\x04") and zipfile.is_zipfile(io.BytesIO(raw))):
        return None
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        names = archive.namelist()
    if {"[Content_Types].xml", "mimetype"} & set(names) or label.lower().endswith(
        ".npz"
    ):
        return None
    files = [
        name for name in names if not re.search(r"/$|^__MACOSX/|(^|/)\.[^/]*$", name)
    ]
    if len(files) != 1:
        raise InputError(
            f"{label} is a zip archive of {len(files)} files: {listed(files)}. Unpack "
            "the one with the data."
        )
    return files[0]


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
            "The file is not text, nor in any format that pcbridge knows. Save it as "
            "CSV."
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
