"""Tables that were imputed elsewhere, and the long formats that they come in."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pcbridge._common.names import listed
from pcbridge._common.types import Array
from pcbridge._data.frames import as_frame, attach_findings, reading_findings
from pcbridge._errors import InputError
from pcbridge._findings.finding import Finding

# R puts an X before a name that starts with an underscore.
_NUMBER = re.compile(r"(?i)\.imp|X?_mi_m|X?_mj|X?_?imputation_")
_PERHAPS_NUMBER = re.compile(r"(?i)_?imp(utation)?[_ .]?(n|no|nr|num|number|id)?")
_ROW = re.compile(r"\.id|X?_mi_id|X?_mi")
_FLAG = re.compile(r"X?_mi_miss")


class Imputed:
    """Several completed versions of one table, from multiple imputation elsewhere.

    `read_data` returns one for a file in the long format of mice, Stata, SPSS or SAS.

    Parameters
    ----------
    frames
        Two or more tables with the same columns, and the same rows in the same order.
    original
        The table with its gaps. With it, the observed cells are checked and the gaps
        are counted exactly. Without it, a gap is a cell in which the tables differ.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=3, neighbours=2, seed=1).data
    >>> frames = [data.copy(), data.copy(), data.copy()]
    >>> for value, frame in enumerate(frames):
    ...     frame.loc[:9, "X1"] = value
    >>> result = pb.estimate_effect(pb.Imputed(frames), "X2", "X3", method=pb.Orders())
    >>> result.imputation.gaps
    (('X1', 10),)
    """

    def __init__(self, frames: Sequence[Any], original: Any = None) -> None:
        if isinstance(frames, (pd.DataFrame, str)) or not np.iterable(frames):
            raise InputError(
                "pb.Imputed takes a list of tables, one for each imputation."
            )
        self.frames = tuple(map(as_frame, frames))
        self.original = None if original is None else as_frame(original)
        if len(self.frames) < 2:
            raise InputError(
                "Multiple imputation needs two or more tables, not "
                f"{len(self.frames)}. A single one would hide the uncertainty about "
                "the gaps."
            )
        first = self.frames[0]
        for number, frame in enumerate([self.original, *self.frames]):
            if frame is None:
                continue
            which = f"Imputed table {number}" if number else "The original table"
            if odd := set(frame.columns) ^ set(first.columns):
                raise InputError(
                    f"{which} and table 1 differ in the columns {listed(odd)}."
                )
            if len(frame) != len(first):
                raise InputError(
                    f"{which} has {len(frame):,} rows, and table 1 has {len(first):,}."
                )

    def __repr__(self) -> str:
        rows, columns = self.frames[0].shape
        return f"<Imputed: {len(self.frames)} tables of {rows} rows, {columns} columns>"


def bookkeeping_columns(frame: pd.DataFrame) -> list[Any]:
    """The columns that number a stack's tables and rows; none if it is not a stack."""
    number = _number_column(frame)
    if number is None:
        return []
    rest = (
        n for n in frame.columns if _ROW.fullmatch(str(n)) or _FLAG.fullmatch(str(n))
    )
    return [number, *rest]


def _number_column(frame: pd.DataFrame) -> Any:
    for place, name in enumerate(frame.columns):
        if _NUMBER.fullmatch(str(name)):
            return name
        if _PERHAPS_NUMBER.fullmatch(str(name)):
            counts = frame.iloc[:, place].value_counts()
            numbers = set(counts.index) - {0}
            if (
                numbers == set(range(1, max(2, len(numbers)) + 1))
                and counts.nunique() == 1
            ):
                return name
    if any(_FLAG.fullmatch(str(name)) for name in frame.columns):
        raise InputError(
            "These are imputations in Stata's wide style. Run `mi convert flong` in "
            "Stata, and save the data again."
        )
    return None


def unstack(frame: pd.DataFrame) -> pd.DataFrame | Imputed:
    """The imputations in a long table; any other table as it is."""
    extra = bookkeeping_columns(frame)
    if not extra:
        return frame
    # SPSS labels the 0 "Original data".
    texts = frame[extra[0]].astype(str).str.replace(r"(?i)^original.*", "0", regex=True)
    numbers = pd.to_numeric(texts, errors="coerce").to_numpy(float)
    if np.isnan(numbers).any():
        raise InputError(f"{extra[0]!r} must hold the number of each row's imputation.")
    row = next((name for name in extra if _ROW.fullmatch(str(name))), None)
    parts = {k: np.flatnonzero(numbers == k) for k in np.unique(numbers)}
    if row is not None:
        parts = _aligned(parts, pd.factorize(frame[row])[0], row)
    body = frame.drop(columns=extra)
    tables = {k: body.iloc[rows].reset_index(drop=True) for k, rows in parts.items()}
    original, notes = tables.pop(0, None), reading_findings(frame)
    if len(tables) + (original is not None) == 1:
        (only,) = tables.values() or [original]
        note = f"{extra[0]!r} names one table only, which is analysed as ordinary data."
        note += " That hides the uncertainty about its imputed cells." * bool(tables)
        attach_findings(only, [*notes, Finding(note, "note")])
        return only
    stack = Imputed(list(tables.values()), original)
    note = (
        f"{extra[0]!r} numbers {len(tables)} imputations of one table, which are "
        "pooled."
    )
    attach_findings(stack.frames[0], [*notes, Finding(note, "note")])
    return stack


def _aligned(parts: dict[float, Array], ids: Array, name: Any) -> dict[float, Array]:
    """Each table's rows in one order. Stata's mlong repeats only incomplete ones."""
    places: dict[float, Array] = {}
    for number, rows in parts.items():
        place = places[0].copy() if 0 in places else np.full(ids.max() + 1, -1)
        place[ids[rows]] = rows
        if (place < 0).any() or len(np.unique(ids[rows])) < len(rows):
            raise InputError(
                f"By {name!r}, imputation {number:g} lacks some rows or repeats them. "
                "Each imputation must have every row once."
            )
        places[number] = place
    return places
