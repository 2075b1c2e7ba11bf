"""Which row of a text or of a sheet holds the column names."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcbridge._data.columns import MISSING
from pcbridge._errors import InputError
from pcbridge._files.numerals import is_numeral
from pcbridge._findings.finding import Remedy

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
            Remedy(
                "Say which one has them",
                header=...,
            ),
        )
    return best
