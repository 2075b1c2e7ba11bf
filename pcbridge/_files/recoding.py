"""``recode=``: other values in place of some of a column's."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pcbridge._common.digits import in_full
from pcbridge._common.names import listed
from pcbridge._data.columns import NUMBER, as_stored
from pcbridge._errors import InputError
from pcbridge._files.reading import Reading, ValueLabels
from pcbridge._findings.finding import note

# From each old value to the new one, as texts. An empty new value is a gap.
Recoding = Mapping[str, str]

_VALUES_LISTED = 12


def recode_columns(reading: Reading, recodings: Mapping[str, Recoding]) -> Reading:
    """All of a column's changes are made at once, so that two values can be swapped."""
    columns = {}
    findings = []
    coded_gaps = dict(reading.coded_gaps)
    for place, (name, column) in enumerate(reading.frame.items()):
        if recoding := recodings.get(name):
            labels = reading.value_labels.get(name, {})
            columns[place] = _recoded(column, recoding, labels)
            is_new_gap = (columns[place].isna() & column.notna()).to_numpy()
            coded_gaps[name] = is_new_gap | coded_gaps.get(name, False)
            changes = (
                f"{old} became {new or 'a gap'}" for old, new in recoding.items()
            )
            findings.append(note(f"In column {name!r}, {', '.join(changes)}."))
    recoded = reading.with_columns(columns).with_findings(*findings)
    return recoded.with_coded_gaps(coded_gaps)


def _recoded(column: pd.Series, recoding: Recoding, labels: ValueLabels) -> pd.Series:
    is_category = isinstance(column.dtype, pd.CategoricalDtype)
    values = [*(column.cat.categories if is_category else column.dropna().unique())]
    texts = [_as_text(value) for value in values]
    new_values = dict(zip(values, values))
    for old, new in recoding.items():
        spellings = {old, _as_text(old), *_spellings(old, column, labels)}
        found = [value for value, text in zip(values, texts) if text in spellings]
        if not found:
            raise InputError(
                f"No row has {old!r} in {column.name!r}, so it cannot be recoded. The "
                f"values are {listed(texts, _VALUES_LISTED)}."
            )
        new_values.update(dict.fromkeys(found, _as_value(new, values, texts)))
    cells = column.astype(object).map(new_values).astype(object)
    kept = [value for value in dict.fromkeys(new_values.values()) if pd.notna(value)]
    if not any(isinstance(value, str) for value in kept):
        return cells.astype(float)
    if is_category:
        as_levels = pd.CategoricalDtype(list(dict.fromkeys(map(_as_text, kept))))
        return cells.map(_as_text, na_action="ignore").astype(as_levels)
    return cells.map(_as_text, na_action="ignore").astype(object)


def _as_text(value: object) -> str:
    """One spelling for 2, 2.0 and "2"."""
    text = str(value).strip()
    if isinstance(value, np.floating):
        return in_full(float(value))
    return in_full(float(text)) if NUMBER.fullmatch(text) and "." in text else text


def _spellings(old: str, column: pd.Series, labels: ValueLabels) -> list[str]:
    """The label of that code in the file, or the number as the column stores it."""
    if not NUMBER.fullmatch(old):
        return []
    if float(old) in labels:
        return [labels[float(old)].strip()]
    if column.dtype.kind != "f":
        return []
    return [in_full(as_stored(float(old), column.to_numpy(float)))]


def _as_value(new: str, values: list[object], texts: list[str]) -> object:
    if _as_text(new) in texts:
        return values[texts.index(_as_text(new))]
    if not new:
        return np.nan
    return float(new) if NUMBER.fullmatch(new) else new
