"""``fill=``: what a blank cell of one column stands for."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from pcbridge._common.types import Flags
from pcbridge._data.columns import MISSING, NUMBER
from pcbridge._errors import InputError
from pcbridge._files.missing import may_hold_text
from pcbridge._files.reading import Reading
from pcbridge._findings.finding import Remedy


def find_blanks(reading: Reading, name: str) -> Flags:
    """A cell that held one of the user's codes is a gap, but was never blank."""
    column = reading.frame[name]
    is_blank = column.isna()
    if may_hold_text(column):
        is_blank |= column.astype(str).str.strip().isin(MISSING)
    return is_blank.to_numpy() & ~reading.coded_gaps.get(
        name, is_blank.to_numpy() & False
    )


def fill_blanks(
    reading: Reading, fill: Mapping[str, str], blanks: Mapping[str, Flags]
) -> Reading:
    frame = reading.frame
    filled = {
        frame.columns.get_loc(name): _filled(frame[name], blanks[name], value)
        for name, value in fill.items()
    }
    return reading.with_columns(filled)


def _filled(column: pd.Series, is_blank: Flags, value: str) -> pd.Series:
    """In a column of labels, the value becomes a level if it is none yet."""
    if column.dtype.kind in "biuf":
        if NUMBER.fullmatch(value):
            return column.astype(float).mask(is_blank, float(value))
        raise InputError(
            f"Column {column.name!r} holds numbers, so a blank cannot stand for "
            f"{value!r}.",
            Remedy(
                "Fill in a number, or make it categorical",
                categorical=[str(column.name)],
            ),
        )
    if not isinstance(column.dtype, pd.CategoricalDtype):
        is_gap = column.astype(str).str.strip().isin(MISSING) | column.isna()
        filled = column.astype(object).mask(is_gap).mask(is_blank, value)
        # As a level of a category, a text such as NA is no longer a gap.
        return filled.astype("category") if value in MISSING else filled
    levels = {str(level): level for level in column.cat.categories}
    if value not in levels:
        column = column.cat.add_categories([value])
    return column.mask(is_blank, levels.get(value, value))
