"""Columns whose numbers, as the user says, are codes for categories."""

from __future__ import annotations

import pandas as pd

from pcbridge._errors import InputError
from pcbridge._files.reading import Reading
from pcbridge._files.selection import ColumnChoice

# Below this, a float holds every whole number exactly.
_EXACT_WHOLE_NUMBERS = 2**53


def make_categorical(
    reading: Reading, as_written: pd.DataFrame, choice: ColumnChoice
) -> Reading:
    """Turn the chosen columns into categories.

    `reading` holds only the kept columns, with their numerals read. `as_written` holds
    all of the file's columns, as they were before that.
    """
    categories = {
        position: _as_category(
            reading.frame.iloc[:, position], as_written.iloc[:, place_in_file]
        )
        for position, place_in_file in enumerate(choice.kept)
        if place_in_file in choice.categorical
    }
    return reading.with_columns(categories)


def _as_category(column: pd.Series, as_written: pd.Series) -> pd.Series:
    """Codes stay text where numbers would merge them, as 1.1 and 1.10.

    Whole numbers are labelled 1 and not 1.0, whether or not the column has gaps.
    """
    try:
        texts = as_written.mask(column.isna()).map(_stripped)
        if texts.nunique() > column.nunique():
            return texts.astype("category")
    except TypeError:
        raise InputError(
            f"Column {column.name!r} holds lists, not categories."
        ) from None
    if _holds_whole_floats(column):
        return column.astype("Int64").astype("category")
    return column.astype("category")


def _stripped(cell: object) -> object:
    return cell.strip() if isinstance(cell, str) else cell


def _holds_whole_floats(column: pd.Series) -> bool:
    return (
        column.dtype.kind == "f"
        and (column.dropna() % 1 == 0).all()
        and column.abs().max() < _EXACT_WHOLE_NUMBERS
    )
