"""From a path to bytes, out of any archive, and from bytes to text."""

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
from collections.abc import Callable
from pathlib import Path
from typing import IO, NamedTuple

from pcbridge._common import limits
from pcbridge._common.names import listed
from pcbridge._common.types import FilePath
from pcbridge._errors import InputError, TooLarge
from pcbridge._findings.finding import Finding, Findings, Remedy, note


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


# From bytes to text.

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BYTE_ORDER_MARK = "\ufeff"
_PADDING = "\0\x1a"  # zeros, and the end-of-file mark of DOS
_OTHER_LINE_END = re.compile(r"\r+\n|\r")

_UTF16_SAMPLE_BYTES = 4096
_CODE_PAGE_SAMPLE_BYTES = 65536
_WESTERN = "cp1252"
_UNDEFINED_IN_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]")
_WORD_OUTSIDE_ASCII = re.compile(rb"[A-Za-z]*[\x80-\xff][A-z\x80-\xff]*")
_RUN_OUTSIDE_ASCII = re.compile(rb"[\x80-\xff]{3}")

_FOR_DATA = Remedy("Name its encoding", encoding=...)
# The option `encoding` is worded as that of `read_data`, which is no help here.
_FOR_OTHER_FILES = Remedy("Name its encoding, or save it as UTF-8")


class Decoded(NamedTuple):
    text: str
    findings: Findings = ()


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """The text of a graph or of knowledge, which have no place for findings."""
    return decode(unpack(path).raw, encoding, if_wrong=_FOR_OTHER_FILES).text


def decode(raw: bytes, encoding: str | None, if_wrong: Remedy = _FOR_DATA) -> Decoded:
    """Text with composed accents and plain line ends. A guessed code page is noted."""
    known = encoding or _unicode_encoding(raw)
    if known:
        return Decoded(text=_decode_as(raw, known, if_wrong))
    code_page = _guess_code_page(raw)
    guess = guessed_code_page(code_page)
    return Decoded(text=_decode_as(raw, code_page, if_wrong), findings=(guess,))


def guessed_code_page(code_page: str) -> Finding:
    return note(
        f"The file is not UTF-8; it was read as {code_page}.",
        Remedy("If names look wrong, name the encoding", encoding=...),
    )


def _decode_as(raw: bytes, encoding: str, if_wrong: Remedy) -> str:
    try:
        text = raw.decode(encoding)
    except (LookupError, UnicodeError) as error:
        raise InputError(
            f"The file is not {encoding} text ({error}).", if_wrong
        ) from None
    if "\0" in text.rstrip("\0"):
        raise InputError(
            "The file is not text, nor in any format that pcbridge knows. Save it as "
            "CSV."
        )
    text = text.lstrip(_BYTE_ORDER_MARK).rstrip(_PADDING)
    return unicodedata.normalize("NFC", _OTHER_LINE_END.sub("\n", text))


def _unicode_encoding(raw: bytes) -> str | None:
    """The form of Unicode that the bytes are in, or None if they are in none."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    even = raw[0:_UTF16_SAMPLE_BYTES:2]
    odd = raw[1:_UTF16_SAMPLE_BYTES:2]
    if _looks_like_utf16(high=odd, low=even):
        return "utf-16-le"
    if _looks_like_utf16(high=even, low=odd):
        return "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _looks_like_utf16(high: bytes, low: bytes) -> bool:
    """In UTF-16, an ASCII character's high byte is zero, and its low byte is not."""
    mostly_zero = high.count(0) > len(high) / 2
    seldom_zero = low.count(0) < len(high) / 8
    return mostly_zero and seldom_zero


def _guess_code_page(raw: bytes) -> str:
    """Numbers tell a detector nothing, so it sees only the words outside ASCII."""
    from charset_normalizer import from_bytes

    words = dict.fromkeys(_WORD_OUTSIDE_ASCII.findall(raw))
    sample = b" ".join(words)[:_CODE_PAGE_SAMPLE_BYTES]
    # Lone accents among ASCII letters are too little to go on; most are Western.
    if not _UNDEFINED_IN_WESTERN.search(raw) and not _RUN_OUTSIDE_ASCII.search(sample):
        return _WESTERN
    best = from_bytes(sample).best()
    return "latin-1" if best is None else best.encoding
