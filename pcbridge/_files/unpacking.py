"""From a path to bytes, out of a zip archive or a compressed file if need be."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, NamedTuple

from pcbridge._common import limits
from pcbridge._common.names import listed
from pcbridge._common.types import FilePath
from pcbridge._errors import InputError, TooLarge


class Unpacked(NamedTuple):
    raw: bytes
    suffix: str  # in lower case, such as ".csv" for DATA.CSV.gz; it may be empty


class _Compression(NamedTuple):
    start: bytes  # a regular expression for the first bytes
    suffix: str
    open: Callable[[io.BytesIO], io.BufferedIOBase]


_COMPRESSIONS = (
    _Compression(start=rb"\x1f\x8b", suffix=".gz", open=gzip.open),
    _Compression(start=rb"BZh\d1AY&SY", suffix=".bz2", open=bz2.open),
    _Compression(start=rb"\xfd7zXZ\0", suffix=".xz", open=lzma.open),
)
_READING_ERRORS = (
    OSError,
    EOFError,
    RuntimeError,  # zipfile's, for a password or for a method that it lacks
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
_BLOCK_BYTES = 2**24

_ZIP_START = b"PK\x03\x04"
# Documents of Microsoft Office and of OpenDocument are zip archives with one of these.
_OFFICE_MEMBERS = {"[Content_Types].xml", "mimetype"}
_NOT_DATA = re.compile(
    r"""
    /$                  # a folder
    | ^__MACOSX/        # what macOS adds to an archive
    | (^|/) \. [^/]*$   # a hidden file
    """,
    re.VERBOSE,
)


def unpack(path: FilePath) -> Unpacked:
    """The content, and the suffix of its name or of its name in an archive."""
    label = os.fspath(path)
    try:
        _check_size(os.path.getsize(path), label)
        with open(path, "rb") as file:
            raw = file.read()
        member = _only_member(raw, label)
        if member is not None:
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                raw = _read_within_limit(archive.open(member), label)
        for compression in _COMPRESSIONS:
            if re.match(compression.start, raw):
                raw = _read_within_limit(compression.open(io.BytesIO(raw)), label)
    except _READING_ERRORS as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {label}: {reason}.") from None
    return Unpacked(raw=raw, suffix=_suffix(label if member is None else member))


def _only_member(raw: bytes, label: str) -> str | None:
    """The file in a zip archive; None for an office document or any other file."""
    if not (raw.startswith(_ZIP_START) and zipfile.is_zipfile(io.BytesIO(raw))):
        return None
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.namelist()
    if _OFFICE_MEMBERS.intersection(members) or label.lower().endswith(".npz"):
        return None
    files = [member for member in members if not _NOT_DATA.search(member)]
    if len(files) != 1:
        raise InputError(
            f"{label} is a zip archive of {len(files)} files: {listed(files)}. Unpack "
            "the one with the data."
        )
    return files[0]


def _read_within_limit(packed: IO[bytes] | io.BufferedIOBase, label: str) -> bytes:
    """Block by block, since a small file may unpack to more than the memory holds."""
    with packed, io.BytesIO() as unpacked:
        while block := packed.read(_BLOCK_BYTES):
            unpacked.write(block)
            _check_size(unpacked.tell(), label)
        return unpacked.getvalue()


def _check_size(size: int, label: str) -> None:
    if size > limits.FILE_BYTES:
        raise TooLarge(
            f"{label} holds more than {limits.FILE_BYTES:,} bytes, which is the "
            "limit. Take a sample of its rows, or leave out columns."
        )


def _suffix(name: str) -> str:
    """The last suffix that is not that of a compression."""
    of_compressions = {compression.suffix for compression in _COMPRESSIONS}
    for suffix in reversed(Path(name).suffixes):
        if suffix.lower() not in of_compressions:
            return suffix.lower()
    return ""
