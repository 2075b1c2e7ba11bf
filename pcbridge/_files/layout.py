"""Where the table lies in a text or a sheet: its header, its end and its row names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcbridge._common.types import Floats
from pcbridge._data.columns import MISSING
from pcbridge._errors import InputError
from pcbridge._files.numerals import is_numeral
from pcbridge._files.reading import Reading
from pcbridge._findings.finding import Finding, Remedy, note

# The cells of the rows that are not empty, by each row's number, counted from 1.
Rows = dict[int, list[str]]

_OF_QUALTRICS = '{"ImportId"'  # it starts the second row below the names
SAMPLE_ROWS = 300  # that decide the layout
# Too few names fit better than too many, since a column of row names has none.
_LEANING_TO_FEWER_NAMES = 0.25
# A row that starts with # is more likely to be a comment.
_PENALTY_FOR_A_COMMENT = 0.5


class _Shape(NamedTuple):
    """What the rows of data look like."""

    width: int  # the number of columns in which any cell is filled
    numeric: list[int]  # the columns that hold more numbers than words


class _Counts(NamedTuple):
    """How many cells of each kind a row has."""

    filled: int
    values: int  # in the numeric columns, and not missing
    words: int  # of those values, the ones that are not numbers


class _Rank(NamedTuple):
    """How much a row looks like a header. The fields are compared in this order."""

    has_several_cells: bool
    has_words_over_numbers: bool
    fit: float  # of the number of its cells to the table's width; 0 would be perfect


def find_header(rows: Rows) -> int:
    """The number of the row of names: the best of the rows above the first numbers."""
    numbers = list(rows)
    for number, third in zip(numbers, numbers[2:]):
        if rows[third][0].startswith(_OF_QUALTRICS):
            return number
    shape = _shape_of_data(rows)
    ranks: dict[int, _Rank] = {}
    for number, cells in rows.items():
        counts = _count_cells(cells, shape)
        # In a table of words alone, the first row that is nearly full has the names.
        if not shape.numeric and counts.filled >= max(2, shape.width - 1):
            return number
        if _is_data(counts, shape):
            if any(rank.has_several_cells for rank in ranks.values()):
                break
            _refuse_unless_column_numbers(number, cells)
            return number
        ranks[number] = _rank(cells, counts, shape)
    return _best_row(ranks)


def _shape_of_data(rows: Rows) -> _Shape:
    """The lower half of the rows is taken to be data, whatever stands above it."""
    lower = list(rows.values())[len(rows) // 2 :]
    filled = {place for cells in lower for place, cell in enumerate(cells) if cell}
    usual_width = int(np.median([len(cells) for cells in lower]))
    numeric = [place for place in range(usual_width) if _is_numeric(lower, place)]
    return _Shape(width=len(filled), numeric=numeric)


def _is_numeric(rows: list[list[str]], place: int) -> bool:
    column = [cells[place] for cells in rows if place < len(cells)]
    values = [cell for cell in column if cell not in MISSING]
    numbers = sum(map(is_numeral, values))
    return 2 * numbers > len(values)


def _count_cells(cells: list[str], shape: _Shape) -> _Counts:
    in_numeric_columns = [cells[place] for place in shape.numeric if place < len(cells)]
    values = [cell for cell in in_numeric_columns if cell not in MISSING]
    return _Counts(
        filled=sum(cell not in ("", "#") for cell in cells),
        values=len(values),
        words=sum(not is_numeral(value) for value in values),
    )


def _is_data(counts: _Counts, shape: _Shape) -> bool:
    """Whether the row has a number in most numeric columns, and a word in none."""
    has_most_values = 2 * counts.values > len(shape.numeric)
    return has_most_values and counts.words == 0 and counts.filled > 1


def _refuse_unless_column_numbers(number: int, cells: list[str]) -> None:
    """Numbers are names only if they count the columns, as pandas writes an array."""
    names = [cell for cell in cells if cell]
    counts_columns = names == [str(place) for place in range(len(names))]
    # A bare 0 and 1 may well be data, unless a blank over row names comes before them.
    is_clear = len(names) > 2 or not cells[0]
    if not (counts_columns and is_clear):
        raise InputError(
            f"Row {number} holds numbers, and no row of names is above it.",
            Remedy("Add one; or, if these are the names, say so", header=number),
        )


def _rank(cells: list[str], counts: _Counts, shape: _Shape) -> _Rank:
    misfit = abs(counts.filled - shape.width + _LEANING_TO_FEWER_NAMES)
    if cells[0].startswith("#"):
        misfit += _PENALTY_FOR_A_COMMENT
    return _Rank(
        has_several_cells=counts.filled > 1,
        has_words_over_numbers=2 * counts.words > len(shape.numeric),
        fit=-misfit,
    )


def _best_row(ranks: dict[int, _Rank]) -> int:
    highest = max(ranks.values())
    best, *rivals = [number for number, rank in ranks.items() if rank == highest]
    if rivals and highest.has_words_over_numbers:
        raise InputError(
            f"Rows {best} and {rivals[0]} could both hold the column names.",
            Remedy("Say which one has them", header=...),
        )
    return best


# The margins: empty columns, rows of wording, and remarks and summaries below.

_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|mean|average|median|sd|std)\b", re.IGNORECASE
)
_MOST_WORDINGS = 2
_ROWS_OF_A_GLANCE = 50
_LAST_ROWS = 6  # where summaries are looked for


def assemble(header: Sequence[str], body: Reading) -> Reading:
    """The named table, without empty margins or the remarks below it.

    `body` holds the cells below the header, in columns that have no names yet.
    """
    names = [unicodedata.normalize("NFC", cell).strip() for cell in header]
    reading = _drop_wordings(_drop_remarks(body))
    places = _columns_of_the_table(names, reading.frame)
    frame = reading.frame.iloc[:, places].copy()
    frame.columns = pd.Index([names[place] for place in places], dtype=object)
    _refuse_summaries(frame)
    return reading.with_frame(frame)


def _drop_remarks(body: Reading) -> Reading:
    cells = body.frame
    findings: list[Finding] = []
    while len(cells):
        remark = _remark_in_last_row(cells)
        if remark is None:
            return body.with_frame(cells).with_findings(*findings)
        findings.append(note(f"A remark below the table was skipped: {remark!r}."))
        cells = cells.iloc[:-1]
    raise InputError("The file has column names, but no rows below them.")


def _remark_in_last_row(cells: pd.DataFrame) -> str | None:
    """A remark is a lone text. One that its column repeats is a value."""
    (filled,) = cells.iloc[-1].notna().to_numpy().nonzero()
    if len(filled) != 1:
        return None
    column = cells.iloc[:, filled.item()]
    text = str(column.iloc[-1]).strip()
    return None if is_numeral(text) or (column == text).sum() > 1 else text


def _drop_wordings(body: Reading) -> Reading:
    """Survey tools put each question's wording, and more, in rows below the names."""
    cells = body.frame
    below = cells.iloc[_MOST_WORDINGS : _MOST_WORDINGS + _ROWS_OF_A_GLANCE]
    numeric = [k for k in range(cells.shape[1]) if _holds_numerals(below.iloc[:, k])]
    skipped = 0
    while len(numeric) > 1 and skipped < _MOST_WORDINGS:
        row = cells.iloc[skipped, numeric]
        if row.isna().any() or any(
            is_numeral(str(c)) or str(c).strip() in MISSING for c in row
        ):
            break
        if row.nunique() == 1:  # such as "refused" in every column
            break
        skipped += 1
    if not skipped:
        return body
    rows = "The row" if skipped == 1 else f"The {skipped} rows"
    seen = f"{rows} below the names, of wording and not data, had to be skipped."
    return body.with_frame(cells.iloc[skipped:].infer_objects()).with_findings(
        note(seen)
    )


def _holds_numerals(column: pd.Series) -> bool:
    if column.dtype.kind in "iuf":
        return bool(column.notna().any())
    texts = set(column.dropna().astype(str).str.strip()) - MISSING
    return bool(texts) and all(map(is_numeral, texts))


def _columns_of_the_table(names: list[str], cells: pd.DataFrame) -> list[int]:
    """The positions of the columns that have a name or a value."""
    is_empty = [column.isna().all() for _, column in cells.items()]
    width = len(is_empty)
    while width > len(names) and is_empty[width - 1]:
        width -= 1
    if width > len(names) or any(names[width:]):
        raise InputError(
            f"The header has {len(names)} names, but the rows have {width} cells.",
            Remedy("Name every column, and quote cells that hold the separator"),
            Remedy("Or name the separator", separator=...),
            Remedy("Or say which row has the names", header=...),
        )
    places = [place for place in range(width) if names[place] or not is_empty[place]]
    # The first column needs no name, since it may hold row names.
    for place in places[1:]:
        if not names[place]:
            raise InputError(f"Column {place + 1} has no name. Name it, or delete it.")
    return places


def _refuse_summaries(frame: pd.DataFrame) -> None:
    """A word such as "Total" stands in the first column, or beside the row names."""
    leading_columns = 1 if frame.columns[0] else 2
    for _, column in frame.iloc[:, :leading_columns].items():
        for cell in column.tail(_LAST_ROWS):
            names_a_summary = isinstance(cell, str) and _SUMMARY.match(cell.strip())
            if names_a_summary and (column == cell).sum() == 1:
                raise InputError(
                    f"A row near the end holds {cell!r}, so it may be a summary "
                    "and not data. Delete it, or rename it."
                )


# First columns that R or pandas wrote to label the rows.

_OVER_ROW_NAMES = re.compile(
    r"""
    (
        Unnamed:[ ]0 (\.\d+)?   # what pandas calls a first column without a name
        | \.\.\.1               # what R's readr calls it
        | row\.?names
    )?                          # or no name at all
    """,
    re.VERBOSE,
)
# What pandas and R call row numbers that they read back. Variables have such names too.
_INDEX_OF_PANDAS = "index"
_INDEX_OF_R = "X"
_START_OF_AN_INDEX = [0, 1, 2]

_ROW_NAMES_DROPPED = note(
    "The first column holds row names, and is not used as a variable."
)


def drop_row_names(reading: Reading) -> Reading:
    """Leave out the first columns if they only label the rows, and number those anew.

    A table that was saved and read back several times has several such columns.
    """
    frame = reading.frame
    findings = []
    while frame.shape[1] and _holds_row_names(frame.columns[0], frame.iloc[:, 0]):
        findings.append(_ROW_NAMES_DROPPED)
        frame = frame.iloc[:, 1:]
    return reading.with_frame(frame.reset_index(drop=True)).with_findings(*findings)


def _holds_row_names(name: str, column: pd.Series) -> bool:
    if name == _INDEX_OF_PANDAS:
        return _are_rising_whole_numbers(_as_numbers(column))
    if name == _INDEX_OF_R:
        return _count_the_rows(_as_numbers(column))
    if not _OVER_ROW_NAMES.fullmatch(name):
        return False
    if not name:
        _refuse_repeats(column)
    return True


def _as_numbers(column: pd.Series) -> Floats:
    """Whatever is not a number becomes NaN."""
    return pd.to_numeric(column.astype(object), errors="coerce").to_numpy(float)


def _are_rising_whole_numbers(values: Floats) -> bool:
    """The index of a frame that was filtered skips some numbers."""
    return bool((values.round() == values).all() and (np.diff(values) > 0).all())


def _count_the_rows(values: Floats) -> bool:
    return (
        len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
    )


def _refuse_repeats(column: pd.Series) -> None:
    """The index of frames that pandas has stacked does repeat, but starts at 0."""
    if column.is_unique:
        return
    start = _as_numbers(column)[: len(_START_OF_AN_INDEX)]
    if start.tolist() != _START_OF_AN_INDEX:
        raise InputError(
            "The first column has no name, and repeats values, as row names do "
            "not. Name it, or delete it."
        )
