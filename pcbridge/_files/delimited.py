"""Text whose cells are apart by commas, tabs, semicolons, bars or spaces."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections import Counter
from typing import Any

import pandas as pd

from pcbridge import _limits
from pcbridge._data.columns import MISSING
from pcbridge._errors import InputError, TooLarge
from pcbridge._files.layout import SAMPLE, assemble, find_header
from pcbridge._files.numerals import DECIMAL_COMMAS, decimal_marks

_SEPARATORS = ("\t", ";", "|", ",", " ")
_HINT = re.compile(r'"?sep=(.)"?.*')  # a first line that Excel understands
Rows = dict[int, list[str]]


def read_delimited(
    text: str,
    separator: str | None,
    decimal: str | None,
    header: int | None,
    notes: list[str],
) -> pd.DataFrame:
    if hint := _HINT.match(text):
        separator, text = separator or hint[1], text[hint.end() :]
    if separator is not None and len(separator) != 1:
        raise InputError(f"separator must be one character, not {separator!r}.")
    # Rows of bare separators become empty lines, so that line numbers still hold.
    text = re.sub(r'^[ \t,;|"]+$', _unless_quoting, text, flags=re.MULTILINE)
    if text.count("\n") > _limits.ROWS + SAMPLE:
        raise TooLarge(f"The file has over {_limits.ROWS:,} rows. Take a sample.")
    separator, rows, header = _find_layout(text, separator, header)
    if header != min(rows):
        notes.append(f"The names are on line {header}; the lines above were skipped.")
    below = [cells for number, cells in rows.items() if number > header]
    width = max((len(cells) for cells in below), default=1)
    _refuse_ragged(rows, header)
    start = sum(len(line) + 1 for line in text.split("\n", header)[:header])
    content = ("\n" * header + text[start:]).encode()
    if decimal != "." and _has_plain_decimal_commas(content, separator, below):
        notes.append(DECIMAL_COMMAS)
        return assemble(
            rows[header], _read(content, separator, width, decimal=","), notes
        )
    body = _read(content, separator, width, dtype=str if decimal == "," else None)
    words = [column for _, column in body.items() if column.dtype.kind == "O"]
    if any(column.astype(str).str.contains(r"\d,\d").any() for column in words):
        body = _read(content, separator, width, dtype=str)  # 1.234 may then mean 1234
    return assemble(rows[header], body, notes)


def _has_plain_decimal_commas(content: bytes, separator: str, rows: list) -> bool:
    """The usual European file, which pandas reads much faster than `read_numerals`."""
    if separator == "," or re.search(rb"\.\d|,\d{3},", content):
        return False
    return any(decimal_marks(cell) == {","} for cells in rows for cell in cells)


def _unless_quoting(line: re.Match) -> str:
    return line[0] if line[0].count('"') % 2 else ""


def _split(text: str, separator: str) -> Rows:
    """The first rows that are not empty, by the number of the line that ends them."""
    lines = io.StringIO(text[: 1 << 24])
    spaced = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(
        spaced if separator == " " else lines,
        delimiter=separator,
        skipinitialspace=True,
    )
    rows: Rows = {}
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                rows[reader.line_num] = [cell.strip() for cell in cells]
            if len(rows) == SAMPLE:
                break
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} cannot be read: {error}.") from None
    return rows


def _find_layout(
    text: str, separator: str | None, header: int | None
) -> tuple[str, Rows, int]:
    """The first separator that gives even rows under a header, or else the evenest."""
    tried = []
    for candidate in separator or _SEPARATORS:
        rows = _split(text, candidate)
        if not rows:
            raise InputError("The file is empty.")
        widths = Counter(len(cells) for cells in reversed(rows.values()))
        width, count = widths.most_common(1)[0]
        if width > 1:
            try:
                line = header or find_header(rows)
            except InputError as error:
                tried.append((count, error))
                continue
            if line not in rows:
                raise InputError(f"Line {line} holds no names.")
            below = [len(cells) for number, cells in rows.items() if number > line]
            if below.count(width) >= 0.9 * len(below) - 1 and len(rows[line]) > 1:
                return candidate, rows, line
            try:
                _refuse_ragged(rows, line)
            except InputError as error:
                tried.append((count, error))
    if tried:
        raise max(tried, key=lambda attempt: attempt[0])[1]
    raise InputError(
        "No table of two or more columns was found in the file. If its separator is "
        "unusual, name it with separator= (--separator)."
    )


def _refuse_ragged(rows: Rows, header: int) -> None:
    """A row of another width has lost or gained a cell, and nobody can tell which."""
    below = {number: cells for number, cells in rows.items() if number > header}
    widths = Counter([len(rows[header]), *map(len, below.values())])
    usual = widths.most_common(1)[0][0]
    for number, cells in below.items():
        if 1 < len(cells) < min(usual, len(rows[header])) or any(cells[usual:]):
            raise InputError(
                f"Line {number} has {len(cells)} cells, where others have {usual}. "
                "Correct it, and quote cells that hold the separator."
            )


def _read(content: bytes, sep: str, width: int, **options: Any) -> pd.DataFrame:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            return pd.read_csv(
                io.BytesIO(content),
                sep=r"\s+" if sep == " " else sep,
                header=None,
                names=range(width),
                na_values=list(MISSING),
                keep_default_na=False,
                skipinitialspace=True,
                float_precision="round_trip",
                **options,
            )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        cause = str(error).split("C error: ")[-1].strip()
        raise InputError(f"The file is not a regular table: {cause}.") from None
