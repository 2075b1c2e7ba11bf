"""What files of SPSS and SAS declare, and the ReadStat library does not pass on."""

from __future__ import annotations

import re
import struct
from collections.abc import Sequence
from typing import Literal

import numpy as np

from pcbridge._common.types import Flags, Name

# SPSS: a header, and then a record for each eight bytes of a row.

_SAV_LAYOUT = 64  # where a 2 or a 3 shows the byte order
_SAV_WEIGHT = 76  # the number, from 1, of the weight's record; 0 if there is none
_SAV_RECORDS = 176
_VARIABLE_RECORD = "6i8s"  # its type, width, label flag, missing values, formats, name


def weight_of_spss(raw: bytes, names: Sequence[Name]) -> Name | None:
    """The column by which the file's cases are weighted."""
    order = "<" if raw[_SAV_LAYOUT] else ">"
    (number,) = struct.unpack_from(f"{order}i", raw, _SAV_WEIGHT)
    place = _SAV_RECORDS
    short_name = b""
    for _ in range(number):
        record = struct.unpack_from(order + _VARIABLE_RECORD, raw, place)
        _, _, has_label, missing_values, _, _, short_name = record
        place += struct.calcsize(_VARIABLE_RECORD)
        if has_label:
            (length,) = struct.unpack_from(f"{order}i", raw, place)
            place += 4 + length + -length % 4
        place += 8 * abs(missing_values)
    if not number:
        return None
    # A later record pairs each short name with the whole one, as in W=weight.
    short_name = short_name.rstrip()
    for name in names:
        pair = re.escape(short_name + b"=" + str(name).encode())
        if re.search(rb"(?<![A-Z0-9_])" + pair + rb"(?![\w.])", raw):
            return name
    text = short_name.decode(errors="replace")
    return next((name for name in names if str(name).upper() == text.upper()), text)


# A SAS data set: the subheader that holds its sizes.

_SAS_WORD_FLAG = 32  # where a "3" says that numbers have eight bytes, and not four
_SAS_BYTE_ORDER = 37
_ROW_SIZE_SIGNATURE = b"\xf7\xf7\xf7\xf7"
_WORD_OF_ALL_ROWS = 6
_WORD_OF_DELETED_ROWS = 7


def deleted_rows_of_sas(raw: bytes, rows_read: int) -> int:
    """How many of the rows that were read are marked as deleted."""
    size = 8 if raw[_SAS_WORD_FLAG] == ord("3") else 4
    order: Literal["little", "big"] = "little" if raw[_SAS_BYTE_ORDER] else "big"
    start = raw.find(_ROW_SIZE_SIGNATURE)
    if order == "big":  # the signature then ends its word
        start -= size - len(_ROW_SIZE_SIGNATURE)

    def word(number: int) -> int:
        return int.from_bytes(raw[start + number * size :][:size], order)

    # Newer libraries pass over those rows, and so read fewer.
    was_all_read = start >= 0 and word(_WORD_OF_ALL_ROWS) == rows_read
    return word(_WORD_OF_DELETED_ROWS) if was_all_read else 0


# A SAS transport file: lines of 80 bytes, and then rows of a fixed width.

_LINE = 80
_BEFORE_THE_ROWS = re.compile(rb"HEADER RECORD\*{7}OBS")
_TAGS = np.frombuffer(b"ABCDEFGHIJKLMNOPQRSTUVWXYZ_", np.uint8)


def tagged_in_xport(raw: bytes, widths: Sequence[int], rows: int, column: int) -> Flags:
    """The cells that hold .A to .Z or ._, each stored as that letter and zeros."""
    header = _BEFORE_THE_ROWS.search(raw)
    assert header is not None
    cells = np.frombuffer(raw, np.uint8, rows * sum(widths), header.start() + _LINE)
    start = sum(widths[:column])
    own = cells.reshape(rows, -1)[:, start : start + widths[column]]
    return np.isin(own[:, 0], _TAGS) & ~own[:, 1:].any(axis=1)
