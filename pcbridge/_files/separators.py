"""Which separator splits a text into even rows under a header."""

from __future__ import annotations

import csv
import io
from collections import Counter

from pcbridge._errors import InputError
from pcbridge._files.layout import SAMPLE, find_header

_SEPARATORS = ("\t", ";", "|", ",", " ")
Rows = dict[int, list[str]]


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


def find_layout(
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
                refuse_ragged(rows, line)
            except InputError as error:
                tried.append((count, error))
    if tried:
        raise max(tried, key=lambda attempt: attempt[0])[1]
    raise InputError(
        "No table of two or more columns was found in the file. If its separator is "
        "unusual, name it with separator= (--separator)."
    )


def refuse_ragged(rows: Rows, header: int) -> None:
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
