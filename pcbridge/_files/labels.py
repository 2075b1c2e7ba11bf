"""Value labels and text columns, as statistical packages mean them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pcbridge._data.columns import MISSING, NUMBER

# Where a frame holds, by column, what is said only if that column is used.
COLUMN_NOTES, COLUMN_FAULTS = "pcbridge_column_notes", "pcbridge_column_faults"


def without_codes(column: pd.Series, codes: Sequence[str]) -> pd.Series:
    """The column, with a gap wherever it holds one of the codes."""
    numbers = np.array([float(code) for code in codes if NUMBER.fullmatch(code)])
    if column.dtype == np.float32:
        numbers = numbers.astype(np.float32)
    wanted = numbers if column.dtype.kind in "iuf" else [*codes, *numbers]
    cells = column if column.dtype.kind in "iuf" else column.astype(object)
    return column.mask(cells.isin(wanted))


def apply_labels(
    frame: pd.DataFrame,
    labels: Mapping[Any, Mapping[Any, str]],
    gaps: Sequence[str] | None,
) -> pd.DataFrame:
    """A column is a category if each value in it has a label; otherwise it stays."""
    notes = {}
    for name, texts in labels.items():
        frame[name] = without_codes(frame[name], gaps or ())
        found = sorted(frame[name].dropna().unique().tolist())
        found = [value for value in found if value != ""]
        known = [value for value in found if value in texts]
        if known and len(known) == len(found):
            repeats = Counter(texts[value].strip() for value in found)
            levels = [
                text
                if text and repeats[text] == 1
                else f"{text} ({_code(value)})".strip()
                for value in found
                for text in [texts[value].strip()]
            ]
            codes = pd.Index(found).get_indexer(frame[name])
            frame[name] = pd.Categorical.from_codes(codes, levels)
        elif known:
            examples = ", ".join(f"{_code(v)} is {texts[v]!r}" for v in known[:5])
            notes[name] = (
                f"In column {name!r}, only some values have labels "
                f"({examples}), "
                "so the values were used and not the labels. If one of them means "
                "'missing', say so with na_values= (--na)."
            )
    frame.attrs[COLUMN_NOTES] = notes
    return frame


def _code(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def keep_as_levels(column: pd.Series, texts: frozenset[str] = MISSING) -> pd.Series:
    """A category, if the column is text in which one of `texts` is not a gap."""
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
        return column
    try:
        codes, found = pd.factorize(column.to_numpy(object))
    except TypeError:
        return column
    cells = np.array([str(cell).strip() for cell in found], object)
    words = [
        cell for cell in cells if cell not in MISSING and not NUMBER.fullmatch(cell)
    ]
    if (
        not (texts - {""}) & set(cells)
        or 2 * len(words) < len(set(cells) - MISSING)
        or not words
    ):
        return column
    levels = pd.Index(sorted(set(cells) - {""} - (MISSING - texts)))
    codes = np.append(levels.get_indexer(cells), -1)[codes]
    return pd.Series(
        pd.Categorical.from_codes(codes, levels), column.index, name=column.name
    )


def keep_na_as_level(frame: pd.DataFrame) -> pd.DataFrame:
    """For formats that have a gap of their own, in which the text "NA" is a value."""
    for place in range(frame.shape[1]):
        column = frame.iloc[:, place]
        if (kept := keep_as_levels(column, frozenset(["NA"]))) is not column:
            frame.isetitem(place, kept)
    return frame
