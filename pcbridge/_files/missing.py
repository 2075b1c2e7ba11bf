"""Which values are gaps, and what a blank stands for where it is none."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from pcbridge._common.types import Flags, Name
from pcbridge._data.columns import MISSING, NUMBER, as_stored
from pcbridge._data.restriction import as_number
from pcbridge._errors import InputError
from pcbridge._files.reading import Reading, ReadOptions, ValueLabels
from pcbridge._findings.finding import Finding, Findings, Remedy, note, warning

ONLY_NA = frozenset(["NA"])
_GAP_CODE = -1  # in a pandas Categorical


def apply_missing_words(reading: Reading, options: ReadOptions) -> Reading:
    """Make gaps of codes such as "refused", so that numerals beside them are read."""
    columns = {}
    for place, (name, column) in enumerate(reading.frame.items()):
        words = options.words_for_missing(name) if name in options.na_in else ()
        if words and may_hold_text(column):
            columns[place] = column.mask(_is_one_of(column, words))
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
    if column.dtype.kind == "f":
        values = column.to_numpy(float, na_value=np.nan)
        numbers = np.array([as_stored(number, values) for number in numbers])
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


def _is_one_of(column: pd.Series, texts: Collection[str]) -> pd.Series:
    """Whether each cell is written as one of the texts, apart from spaces around it."""
    return column.astype(str).str.strip().isin(texts)


def _are_mostly_words(cells: Collection[str]) -> bool:
    """Whether at least half of the values are not numbers."""
    values = [cell for cell in cells if cell not in MISSING]
    words = sum(not NUMBER.fullmatch(value) for value in values)
    return words > 0 and 2 * words >= len(set(values))


# ``fill=``: what a blank cell of one column stands for.


def find_blanks(reading: Reading, name: str, options: ReadOptions) -> Flags:
    """A cell that held a code for "missing" is a gap, but was never blank."""
    if list(reading.frame.columns).count(name) > 1:
        raise InputError(
            f"More than one column is named {name!r}.", Remedy("Rename them")
        )
    column = reading.frame[name]
    is_blank = _find_gaps(column)
    if may_hold_text(column):
        is_word = _is_one_of(column, options.words_for_missing(name))
        is_blank = is_blank & ~(is_word & column.notna()).to_numpy(bool)
    if name in reading.coded_gaps:
        return is_blank & ~reading.coded_gaps[name]
    return is_blank


def _find_gaps(column: pd.Series) -> Flags:
    is_gap = column.isna()
    if may_hold_text(column):
        is_gap |= _is_one_of(column, MISSING)
    return is_gap.to_numpy(bool)


def fill_blanks(
    reading: Reading, fill: Mapping[str, str], blanks: Mapping[str, Flags]
) -> Reading:
    """`blanks` are as the file had them. Some, such as NA, may since be levels."""
    filled = {}
    findings = []
    for name, value in fill.items():
        column = reading.frame[name]
        is_gap = _find_gaps(column)
        is_blank = blanks[name] & is_gap
        if not is_blank.any():
            findings.append(_nothing_to_fill(name, has_gaps=bool(is_gap.any())))
            continue
        place = reading.frame.columns.get_loc(name)
        if isinstance(column.dtype, pd.CategoricalDtype):
            labels = reading.value_labels.get(name, {})
            filled[place] = _with_level(column, is_blank, value, labels)
        elif column.dtype.kind in "biuf":
            filled[place] = _with_number(column, is_blank, value)
        else:
            filled[place] = _with_text(column.mask(is_gap), is_blank, value)
    return reading.with_columns(filled).with_findings(*findings)


def _nothing_to_fill(name: str, has_gaps: bool) -> Finding:
    seen = f"Column {name!r} has no blank cell, so nothing was filled."
    if not has_gaps:
        return note(seen)
    return warning(
        f"{seen} The cells with a code for 'missing' stay gaps.",
        Remedy("If that code stands for the value, recode it", recode=[name]),
    )


def _with_number(column: pd.Series, is_blank: Flags, value: str) -> pd.Series:
    number = as_number(value)
    if number is None:
        raise InputError(
            f"Column {column.name!r} holds numbers, so a blank cannot stand for "
            f"{value!r}.",
            Remedy(
                "Fill in a number, or make it categorical",
                categorical=[str(column.name)],
            ),
        )
    return column.astype(float).mask(is_blank, number)


def _with_text(column: pd.Series, is_blank: Flags, value: str) -> pd.Series:
    text = _spelled_as(value, list(map(str, column.dropna().unique())))
    filled = column.astype(object).mask(is_blank, text)
    # As a level of a category, a text such as NA is no longer a gap.
    return filled.astype("category") if text in MISSING else filled


def _spelled_as(value: str, texts: Collection[str]) -> str:
    """The text that is the same number, as FALSE is 0; or else the value itself."""
    number = as_number(value)
    if value in texts or number is None:
        return value
    return next((text for text in texts if as_number(text) == number), value)


def _with_level(
    column: pd.Series, is_blank: Flags, value: str, labels: ValueLabels
) -> pd.Series:
    """The value names a level by its text, its number, or its code in the file."""
    levels = {str(level): level for level in column.cat.categories}
    number = as_number(value)
    label = labels.get(value if number is None else number, "").strip()
    text = label if label and value not in levels else _spelled_as(value, levels)
    if text in levels:
        return column.mask(is_blank, levels[text])
    as_texts = column.cat.rename_categories(list(levels))
    in_order = _in_order([text, *levels], labels)
    return as_texts.cat.set_categories(in_order).mask(is_blank, text)


def _in_order(levels: list[str], labels: ValueLabels) -> list[str]:
    """By their codes or numbers. Without those the new one is first, as "none" is."""
    codes = {label.strip(): code for code, label in labels.items()}
    if set(levels) <= codes.keys():
        return sorted(levels, key=codes.__getitem__)
    if None in map(as_number, levels):
        return levels
    return sorted(levels, key=lambda level: as_number(level) or 0.0)
