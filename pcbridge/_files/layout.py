"""Where the table is on a sheet of cells: its header, its edges and its row names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pcbridge._common.types import Array
from pcbridge._data.columns import MISSING
from pcbridge._errors import InputError
from pcbridge._files.numerals import is_numeral

SAMPLE = 300  # rows that decide the layout
_ROW_NAMES = re.compile(r"|Unnamed: 0(\.\d+)?|\.\.\.1|row\.?names")
_COUNTERS = ("index", "X")  # what pandas and R call row numbers that they read back
_SUMMARY = re.compile(r"(?i)(grand )?(totals?|sum|mean|average|median|sd|std)\b")
_LAST_ROWS = 6  # where summaries are looked for


def find_header(rows: Mapping[int, Sequence[str]]) -> int:
    """The number of the row of names, among the first rows that are not empty."""
    lower = list(rows.values())[len(rows) // 2 :]
    numeric = _numeric_columns(lower)
    width = len({c for cells in lower for c, cell in enumerate(cells) if cell})
    above: dict[int, tuple[bool, bool, float]] = {}
    for number, cells in rows.items():
        seen = [cells[c] for c in numeric if c < len(cells) and cells[c] not in MISSING]
        words = sum(not is_numeral(cell) for cell in seen)
        filled = sum(cell not in ("", "#") for cell in cells)
        if not numeric and filled >= max(2, width - 1):
            return number
        if not words and filled > 1 and len(seen) > len(numeric) / 2:
            if not any(rank[0] for rank in above.values()):
                return _numbered_header(number, cells)
            break
        # Too few names fit better than too many: row names have none.
        misfit = abs(filled - width + 0.25) + 0.5 * cells[0].startswith("#")
        above[number] = (filled > 1, 2 * words > len(numeric), -misfit)
    best = [number for number, rank in above.items() if rank == max(above.values())]
    if len(best) > 1 and above[best[0]][1]:
        raise InputError(
            f"Rows {best[0]} and {best[1]} could both hold the column names. Keep one "
            "such row; or, if the upper is a title, use header= (--header)."
        )
    return best[0]


def _numeric_columns(rows: list[Sequence[str]]) -> list[int]:
    width = int(np.median([len(cells) for cells in rows]))
    return [
        column
        for column in range(width)
        if sum(
            1 if is_numeral(cells[column]) else -(cells[column] not in MISSING)
            for cells in rows
            if column < len(cells)
        )
        > 0
    ]


def _numbered_header(number: int, cells: Sequence[str]) -> int:
    """Numbers are names only if they count the columns, as pandas writes an array."""
    names = [cell for cell in cells if cell]
    is_clear = len(names) > 2 or not cells[0]
    if is_clear and names == [str(place) for place in range(len(names))]:
        return number
    raise InputError(
        f"Row {number} holds numbers, and no row of names is above it. Add one; or, if "
        f"these are the names, use header={number} (--header {number})."
    )


def assemble(
    names: Sequence[str], body: pd.DataFrame, notes: list[str]
) -> pd.DataFrame:
    """The named table, without empty margins or the remarks below it."""
    names = [unicodedata.normalize("NFC", name).strip() for name in names]
    body = _without_footer(body, notes)
    empty = [column.isna().all() for _, column in body.items()]
    while len(empty) > len(names) and empty[-1]:
        empty.pop()
    if len(empty) != len(names) and (
        len(empty) > len(names) or any(names[len(empty) :])
    ):
        raise InputError(
            f"The header has {len(names)} names, but the rows have {len(empty)} cells. "
            "Name every column, and quote cells that hold the separator; or use "
            "separator= (--separator) or header= (--header)."
        )
    kept = [place for place, bare in enumerate(empty) if names[place] or not bare]
    for place in kept[1:]:
        if not names[place]:
            raise InputError(f"Column {place + 1} has no name. Name it, or delete it.")
    frame = body.iloc[:, kept].copy()
    frame.columns = pd.Index([names[place] for place in kept], dtype=object)
    _refuse_summaries(frame.iloc[:, : 1 + (not frame.columns[0])])
    return frame


def _refuse_summaries(body: pd.DataFrame) -> None:
    for _, column in body.items():
        for cell in column.tail(_LAST_ROWS):
            if isinstance(cell, str) and _SUMMARY.match(cell.strip()):
                if (column == cell).sum() == 1:
                    raise InputError(
                        f"A row near the end holds {cell!r}, so it may be a summary "
                        "and not data. Delete it, or rename it."
                    )


def _without_footer(body: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    while len(body):
        cells = [str(cell).strip() for cell in body.iloc[-1].dropna()]
        is_remark = len(cells) == 1 and not is_numeral(cells[0])
        if not is_remark or (body.iloc[:, 0] == cells[0]).sum() > 1:
            return body
        notes.append(f"A remark below the table was skipped: {cells[0]!r}.")
        body = body.iloc[:-1]
    raise InputError("The file has column names, but no rows below them.")


def drop_row_names(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Leave out the first column if R or pandas put it there to label the rows."""
    while frame.shape[1]:
        name, first = frame.columns[0], frame.iloc[:, 0]
        if name not in _COUNTERS and not _ROW_NAMES.fullmatch(name):
            break
        values = pd.to_numeric(first.astype(object), errors="coerce").to_numpy(float)
        if name in _COUNTERS and not _counts_rows(values, with_gaps=name == "index"):
            break
        if not name and not first.is_unique and values[:3].tolist() != [0, 1, 2]:
            raise InputError(
                "The first column has no name, and repeats values, as row names do "
                "not. Name it, or delete it."
            )
        notes.append("The first column holds row names, and is not used as a variable.")
        frame = frame.iloc[:, 1:]
    return frame


def _counts_rows(values: Array, with_gaps: bool) -> bool:
    if with_gaps:
        return bool((values.round() == values).all() and (np.diff(values) > 0).all())
    return len(values) > 2 and values[0] in (0, 1) and (np.diff(values) == 1).all()
