"""Which separator splits a text into even rows under a header."""

from __future__ import annotations

import csv
import io
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from pcbridge._errors import InputError
from pcbridge._files.headers import SAMPLE_ROWS, Rows, find_header
from pcbridge._findings.finding import Remedy

# Those that are least likely to stand inside a cell are tried first.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SAMPLE_CHARACTERS = 2**24
_LEAST_EVEN_SHARE = 0.9  # of the rows below the header


@dataclass(frozen=True)
class Layout:
    """How a text is split into a table."""

    separator: str
    rows: Rows  # the first ones only, from the top of the text
    header: int  # the number of the line that holds the names

    @property
    def header_cells(self) -> list[str]:
        return self.rows[self.header]

    @property
    def data_rows(self) -> Rows:
        return {line: cells for line, cells in self.rows.items() if line > self.header}


class _Failure(NamedTuple):
    """Why a separator gave no table."""

    even_rows: int  # how many rows had the usual width
    error: InputError


def find_layout(text: str, separator: str | None, header: int | None) -> Layout:
    """The first separator that gives even rows under a header.

    If none does, the error is that of the separator whose rows were the most even.
    """
    failures = []
    for candidate in _SEPARATORS if separator is None else (separator,):
        rows = _split(text, candidate)
        # In a tie, the width of the last rows wins, since titles stand at the top.
        widths = Counter(len(cells) for cells in reversed(rows.values()))
        usual_width, even_rows = widths.most_common(1)[0]
        if usual_width == 1:
            continue
        try:
            line = header or find_header(rows)
        except InputError as error:
            failures.append(_Failure(even_rows=even_rows, error=error))
            continue
        if line not in rows:
            raise InputError(f"Line {line} holds no names.")
        layout = Layout(separator=candidate, rows=rows, header=line)
        if _is_even(layout, usual_width):
            return layout
        try:
            refuse_ragged(layout)
        except InputError as error:
            failures.append(_Failure(even_rows=even_rows, error=error))
    if failures:
        raise max(failures, key=lambda failure: failure.even_rows).error
    raise InputError(
        "No table of two or more columns was found in the file.",
        Remedy("If its separator is unusual, name it", separator=...),
    )


def refuse_ragged(layout: Layout) -> None:
    """A row of another width has lost or gained a cell, and nobody can tell which."""
    header_width = len(layout.header_cells)
    widths = Counter([header_width, *map(len, layout.data_rows.values())])
    usual_width, _ = widths.most_common(1)[0]
    for line, cells in layout.data_rows.items():
        # A row of one cell may be a remark, and extra cells that are empty do no harm.
        is_short = 1 < len(cells) < min(usual_width, header_width)
        is_long = any(cells[usual_width:])
        if is_short or is_long:
            raise InputError(
                f"Line {line} has {len(cells)} cells, where others have {usual_width}. "
                "Correct it, and quote cells that hold the separator."
            )


def _split(text: str, separator: str) -> Rows:
    """The first rows that are not empty, by the number of the line that ends them."""
    lines: Iterable[str] = io.StringIO(text[:_SAMPLE_CHARACTERS])
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: Rows = {}
    try:
        for cells in reader:
            stripped = [cell.strip() for cell in cells]
            if any(stripped):
                rows[reader.line_num] = stripped
            if len(rows) == SAMPLE_ROWS:
                break
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} cannot be read: {error}.") from None
    if not rows:
        raise InputError("The file is empty.")
    return rows


def _is_even(layout: Layout, usual_width: int) -> bool:
    """One more row may be uneven than the share allows, for a short table's remark."""
    widths = [len(cells) for cells in layout.data_rows.values()]
    least_even_rows = _LEAST_EVEN_SHARE * len(widths) - 1
    return widths.count(usual_width) >= least_even_rows and len(layout.header_cells) > 1
