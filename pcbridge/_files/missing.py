"""Which values are gaps: the user's codes, and texts such as NA that may be levels."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from pcbridge._common.types import Name
from pcbridge._data.columns import MISSING, NUMBER
from pcbridge._files.reading import Reading
from pcbridge._files.source import ReadOptions
from pcbridge._findings.finding import Finding, Findings, Remedy, warning

ONLY_NA = frozenset(["NA"])
_GAP_CODE = -1  # in a pandas Categorical


def apply_missing_words(reading: Reading, options: ReadOptions) -> Reading:
    """Make gaps of codes such as "refused", so that numerals beside them are read."""
    columns = {}
    for place, (name, column) in enumerate(reading.frame.items()):
        words = options.words_for_missing(name) if name in options.na_in else ()
        if words and may_hold_text(column):
            columns[place] = column.mask(is_one_of(column, words))
    return reading.with_columns(columns)


def apply_missing_codes(
    reading: Reading, options: ReadOptions, spared: Collection[Name]
) -> Reading:
    """Make gaps of the user's codes, in all but the `spared` columns.

    In a column of words, the codes for all columns replace the usual texts for a gap.
    """
    everywhere = options.na_values
    columns = {}
    findings: list[Finding] = []
    for place, (name, column) in enumerate(reading.frame.items()):
        if name in options.na_in:
            columns[place] = column = _without_own_codes(column, options.na_in[name])
        if everywhere is not None and name not in spared:
            columns[place] = keep_as_levels(without_codes(column, everywhere), MISSING)
            findings += _check_real_values(column, columns[place])
    return reading.with_columns(columns).with_findings(*findings)


def _without_own_codes(column: pd.Series, codes: Sequence[str]) -> pd.Series:
    remaining = without_codes(column, codes)
    if isinstance(remaining.dtype, pd.CategoricalDtype):
        emptied = set(column.dropna().unique()) - set(remaining.dropna().unique())
        return remaining.cat.remove_categories(list(emptied))
    return remaining


def _check_real_values(before: pd.Series, after: pd.Series) -> Findings:
    """A warning, if a code for all columns lies among this one's ordinary values."""
    if before.dtype.kind not in "iuf":
        return ()
    removed = before[after.isna()].dropna()
    inside = removed[(removed > after.min()) & (removed < after.max())]
    if inside.empty:
        return ()
    seen = (
        f"In column {before.name!r}, {inside.iloc[0]:g} was made a gap in "
        f"{len(inside):,} rows, though it lies among the other values."
    )
    return (
        warning(
            seen,
            Remedy("If it is real here, give the code column by column", na_in=...),
        ),
    )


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


def is_one_of(column: pd.Series, texts: Collection[str]) -> pd.Series:
    """Whether each cell is written as one of the texts, apart from spaces around it."""
    return column.astype(str).str.strip().isin(texts)


def _are_mostly_words(cells: Collection[str]) -> bool:
    """Whether at least half of the values are not numbers."""
    values = [cell for cell in cells if cell not in MISSING]
    words = sum(not NUMBER.fullmatch(value) for value in values)
    return words > 0 and 2 * words >= len(set(values))
