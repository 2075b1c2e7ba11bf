"""``fill=``: what a blank cell of one column stands for."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import pandas as pd

from pcbridge._common.types import Flags
from pcbridge._data.columns import MISSING
from pcbridge._data.restriction import as_number
from pcbridge._errors import InputError
from pcbridge._files.missing import is_one_of, may_hold_text
from pcbridge._files.reading import Reading, ValueLabels
from pcbridge._files.source import ReadOptions
from pcbridge._findings.finding import Finding, Remedy, note, warning


def find_blanks(reading: Reading, name: str, options: ReadOptions) -> Flags:
    """A cell that held a code for "missing" is a gap, but was never blank."""
    if list(reading.frame.columns).count(name) > 1:
        raise InputError(
            f"More than one column is named {name!r}.", Remedy("Rename them")
        )
    column = reading.frame[name]
    is_blank = _gaps(column)
    if may_hold_text(column):
        is_word = is_one_of(column, options.words_for_missing(name))
        is_blank = is_blank & ~(is_word & column.notna()).to_numpy(bool)
    if name in reading.coded_gaps:
        return is_blank & ~reading.coded_gaps[name]
    return is_blank


def _gaps(column: pd.Series) -> Flags:
    is_gap = column.isna()
    if may_hold_text(column):
        is_gap |= is_one_of(column, MISSING)
    return is_gap.to_numpy(bool)


def fill_blanks(
    reading: Reading, fill: Mapping[str, str], blanks: Mapping[str, Flags]
) -> Reading:
    """`blanks` are as the file had them. Some, such as NA, may since be levels."""
    filled = {}
    findings = []
    for name, value in fill.items():
        column = reading.frame[name]
        is_gap = _gaps(column)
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
        Remedy("If that code stands for the value, recode it in the table"),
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
