"""Which values are gaps: the user's codes, and texts such as NA that may be levels."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from pcbridge._common.types import Name
from pcbridge._data.columns import MISSING, NUMBER
from pcbridge._files.reading import Reading

ONLY_NA = frozenset(["NA"])
_GAP_CODE = -1  # in a pandas Categorical


def apply_missing_codes(
    reading: Reading, codes: Sequence[str] | None, spared: Collection[Name]
) -> Reading:
    """Make gaps of the user's codes, in all but the `spared` columns.

    In a column of words, the codes replace the usual texts for a gap, such as NA.
    """
    if codes is None:
        return reading
    columns = {
        place: keep_as_levels(without_codes(column, codes), MISSING)
        for place, (name, column) in enumerate(reading.frame.items())
        if name not in spared
    }
    return reading.with_columns(columns)


def without_codes(column: pd.Series, codes: Sequence[str]) -> pd.Series:
    """The column, with a gap wherever it holds one of the codes."""
    numbers = np.array([float(code) for code in codes if NUMBER.fullmatch(code)])
    if column.dtype == np.float32:
        # A code such as 99.9 equals the stored value only if it is rounded likewise.
        numbers = numbers.astype(np.float32)
    if column.dtype.kind in "iuf":
        return column.mask(column.isin(numbers))
    return column.mask(column.astype(object).isin([*codes, *numbers]))


def keep_na_as_level(reading: Reading) -> Reading:
    """For formats that have a gap of their own, in which the text "NA" is a value."""
    columns = {
        place: keep_as_levels(column, ONLY_NA)
        for place, (_, column) in enumerate(reading.frame.items())
        if may_hold_text(column)
    }
    return reading.with_columns(columns)


def keep_as_levels(column: pd.Series, texts: frozenset[str]) -> pd.Series:
    """A category, if the column is mostly words and holds one of `texts`.

    `texts` are among those that usually mean a gap. As the levels of a category, they
    are not taken for gaps later on. Any other column is returned as it is.
    """
    if not may_hold_text(column):
        return column
    try:
        cell_of_row, distinct = pd.factorize(column.to_numpy(object))
    except TypeError:  # The cells are lists, as JSON allows.
        return column
    cells = np.array([str(cell).strip() for cell in distinct], object)
    protected = texts - {""}
    if protected.isdisjoint(cells) or not _are_mostly_words(cells):
        return column

    gaps = MISSING - protected
    levels = pd.Index(sorted(set(cells) - gaps))
    # A row with a gap has the cell -1, and so gets the code that is put last here.
    code_of_cell = np.append(levels.get_indexer(cells), _GAP_CODE)
    category = pd.Categorical.from_codes(code_of_cell[cell_of_row], levels)
    return pd.Series(category, index=column.index, name=column.name)


def may_hold_text(column: pd.Series) -> bool:
    """Whether the column's type is text or Python objects, and not yet a category."""
    is_category = isinstance(column.dtype, pd.CategoricalDtype)
    return column.dtype.kind == "O" and not is_category


def _are_mostly_words(cells: Collection[str]) -> bool:
    """Whether at least half of the values are not numbers."""
    values = [cell for cell in cells if cell not in MISSING]
    words = sum(not NUMBER.fullmatch(value) for value in values)
    return words > 0 and 2 * words >= len(set(values))
