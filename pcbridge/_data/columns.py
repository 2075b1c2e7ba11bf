"""One column of any type, as numbers or as labelled codes."""

from __future__ import annotations

import datetime
import math
import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api import types

from pcbridge._common.names import listed
from pcbridge._common.types import Array, Name
from pcbridge._errors import InputError

MISSING = frozenset(
    ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "*", "?", "."]
)
NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[iI]nf(inity)?)", re.ASCII)


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers, NaN where missing. With `labels`, they are positions among those."""

    name: Name
    values: Array
    labels: tuple[str, ...] = ()
    dates: bool = False
    derived: bool = False  # pseudo-observations, which the user never saw

    @cached_property
    def extent(self) -> tuple[float, float]:
        """The least and the greatest value; NaN if any is missing."""
        return float(self.values.min()), float(self.values.max())

    @property
    def complete(self) -> bool:
        return all(map(math.isfinite, self.extent))


def read_column(name: Name, series: pd.Series) -> Column:
    dtype = series.dtype
    if types.is_complex_dtype(dtype):
        raise InputError(f"Column {name!r} holds complex numbers; pass real ones.")
    if isinstance(dtype, pd.CategoricalDtype):
        codes, found = series.cat.codes.to_numpy(), list(dtype.categories)
        return _labelled(name, codes, found, declared=True)
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        column = Column(name, series.to_numpy(dtype=float))
        if column.complete:
            return column
        # R's NA is a signalling NaN, which numpy's nan-functions do not pass over.
        return Column(name, np.where(np.isnan(column.values), np.nan, column.values))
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
    return _labelled(name, codes, found, declared=False)


def _text(value: object) -> str:
    if isinstance(value, (bool, np.bool_, np.floating)):
        return repr(float(value))
    return str(value).strip()


def _labelled(name: Name, codes: Array, found: list, declared: bool) -> Column:
    """Declared categories keep their order, and one named "NA" is a level."""
    texts, gaps = [str(value).strip() for value in found], {""} if declared else MISSING
    present = [text for text in dict.fromkeys(texts) if text not in gaps]
    labels = present if declared else sorted(present)
    position = {label: float(place) for place, label in enumerate(labels)}
    values = np.array([*(position.get(text, np.nan) for text in texts), np.nan])[codes]
    dates = any(
        isinstance(value, (datetime.date, datetime.timedelta, pd.Period))
        for value in found
    )
    if not declared and len(labels) > 2:
        odd = [label for label in labels if not NUMBER.fullmatch(label)]
        if 2 * len(odd) < len(labels):
            raise InputError(
                f"Column {name!r} mixes numbers with text: {listed(odd, 5)}. Correct "
                "those cells, or empty them if they mean 'missing'. If the column is "
                "categorical, say so with a category dtype (--categorical)."
            )
    return Column(name, values, tuple(labels), dates)


def level_counts(column: Column) -> Array:
    codes = column.values if column.complete else column.values[column.values >= 0]
    return np.bincount(codes.astype(np.intp), minlength=len(column.labels))


def keep_rows(column: Column, rows: Array | None) -> Column:
    """The column at `rows`, or at all, without the labels that no longer occur."""
    if rows is not None:
        column = replace(column, values=column.values[rows])
    if not column.labels or not len(column.values):
        return column
    used = level_counts(column) > 0
    if used.all():
        return column
    codes = np.append(np.cumsum(used) - 1.0, np.nan)
    values = codes[np.nan_to_num(column.values, nan=-1).astype(np.intp)]
    labels = tuple(label for label, occurs in zip(column.labels, used) if occurs)
    return replace(column, values=values, labels=labels)
