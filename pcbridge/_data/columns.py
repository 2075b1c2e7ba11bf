"""One column of any type, as numbers or as labelled codes."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api import types

from pcbridge import _limits
from pcbridge._checks import listed
from pcbridge._errors import InputError
from pcbridge._types import Array, Name

MISSING = frozenset(
    ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "*", "?", "."]
)
NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[iI]nf(inity)?)", re.ASCII)
_MISSING_CODES = {-9999, -999, -99, -9, 99, 999, 9999, 99999}


@dataclass(frozen=True)
class Column:
    """Numbers, NaN where missing. With `labels`, they are positions among those."""

    name: Name
    values: Array
    labels: tuple[str, ...] = ()
    dates: bool = False

    @property
    def width(self) -> int:
        """Its design columns: one, or a dummy for each level but the first."""
        return max(1, len(self.labels) - 1)

    @cached_property
    def extent(self) -> tuple[float, float]:
        """The least and the greatest value; NaN if any is missing."""
        return float(self.values.min()), float(self.values.max())


def read_column(name: Name, series: pd.Series) -> Column:
    dtype = series.dtype
    if types.is_complex_dtype(dtype):
        raise InputError(f"Column {name!r} holds complex numbers; pass real ones.")
    if isinstance(dtype, pd.CategoricalDtype):
        codes, found = series.cat.codes.to_numpy(), list(dtype.categories)
        return _labelled(name, codes, found, keep_order=True)
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        return Column(name, series.to_numpy(dtype=float))
    if types.is_numeric_dtype(dtype) or types.is_bool_dtype(dtype):
        return Column(name, series.to_numpy(dtype=float, na_value=np.nan))
    try:
        codes, distinct = pd.factorize(series.to_numpy(dtype=object))
    except TypeError as error:
        raise InputError(
            f"Column {name!r} holds neither numbers nor text ({error}). Leave it out."
        ) from None
    found = list(distinct)
    texts = [_text(value) for value in found]
    if all(text in MISSING or NUMBER.fullmatch(text) for text in texts):
        numbers = [np.nan if text in MISSING else float(text) for text in texts]
        return Column(name, np.array([*numbers, np.nan])[codes])
    return _labelled(name, codes, found, keep_order=False)


def _text(value: object) -> str:
    if isinstance(value, (bool, np.bool_, np.floating)):
        return repr(float(value))
    return str(value).strip()


def _labelled(name: Name, codes: Array, found: list, keep_order: bool) -> Column:
    texts = [str(value).strip() for value in found]
    present = [text for text in dict.fromkeys(texts) if text not in MISSING]
    labels = present if keep_order else sorted(present)
    position = {label: float(place) for place, label in enumerate(labels)}
    values = np.array([*(position.get(text, np.nan) for text in texts), np.nan])[codes]
    dates = any(
        isinstance(value, (datetime.date, datetime.timedelta, pd.Period))
        for value in found
    )
    if not keep_order and len(labels) > 2:
        odd = [label for label in labels if not NUMBER.fullmatch(label)]
        if 2 * len(odd) < len(labels):
            raise InputError(
                f"Column {name!r} mixes numbers with text: {listed(odd, 5)}. Correct "
                "those cells, or empty them if they mean 'missing'."
            )
    return Column(name, values, tuple(labels), dates)


def keep_rows(column: Column, rows: Array | slice) -> Column:
    """The column at `rows`, without the labels that no longer occur."""
    values = column.values[rows]
    if not column.labels:
        return Column(column.name, values)
    used, codes = np.unique(values, return_inverse=True)
    labels = tuple(column.labels[int(code)] for code in used)
    return Column(column.name, codes.astype(float), labels, column.dates)


def check_labels(columns: list[Column]) -> None:
    """Refuse dates, and text with too many values to be a category."""
    unusable = [
        f"{column.name!r} ({len(column.labels)} different values, "
        f"such as {column.labels[0]!r})"
        for column in columns
        if len(column.labels) > (2 if column.dates else _limits.LEVELS)
    ]
    if unusable:
        commas = any(
            re.fullmatch(r"-?\d+,\d+", c.labels[0]) for c in columns if c.labels
        )
        raise InputError(
            f"These columns hold dates, or text with more than {_limits.LEVELS} "
            f"values: {', '.join(unusable)}. Turn them into numbers, or leave them out "
            f"(--exclude).{' pb.read_data reads decimal commas.' * commas}"
        )


def remark_on(column: Column) -> str | None:
    """How the column was coded, or why it may not be what it seems."""
    name, values = column.name, column.values
    if len(column.labels) == 2:
        zero, one = column.labels
        return f"Column {name!r} is coded {zero!r} = 0, {one!r} = 1."
    if column.labels:
        return f"Column {name!r} is categorical: {listed(column.labels, 20)}."
    if values[-1] - values[0] == len(values) - 1 and (np.diff(values) == 1).all():
        return f"Column {name!r} counts the rows. If it is an identifier, leave it out."
    for code in _MISSING_CODES.intersection(column.extent):
        rest = values[values != code]
        if np.abs(rest - code).min() > np.ptp(rest):
            return (
                f"Column {name!r} holds {code:g}, far from its other values. It was "
                "used as a number; if it means 'missing', empty those cells."
            )
    return None
