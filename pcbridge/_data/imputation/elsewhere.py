"""Tables that were imputed elsewhere, and the long formats that they come in."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pcbridge._common.names import listed
from pcbridge._common.types import Floats, Ints, Name
from pcbridge._data.frames import as_frame, attach_findings, reading_findings
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy, note

# The names that mice, Stata, SPSS and SAS give to the columns of a long table. R puts
# an X before a name that starts with an underscore.
_TABLE_NUMBER = re.compile(r"(?i)\.imp|X?_mi_m|X?_mj|X?_?imputation_")
_ROW_ID = re.compile(r"\.id|(X?_)?mi_id|X?_mi")
_INCOMPLETE_FLAG = re.compile(r"(X?_)?mi_miss")
_AFTER_MI_UNSET = {"mi_m", "mi_id"}  # in Stata; either alone may be a variable
# A column with such a name numbers the tables only if its values do so too.
_PERHAPS_TABLE_NUMBER = re.compile(r"(?i)_?imp(utation)?[_ .]?(n|no|nr|num|number|id)?")

_ORIGINAL = 0  # the number of the table that still has its gaps
_ABSENT = -1  # in place of a row that a table lacks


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

    def __init__(self, frames: Sequence[object], original: object = None) -> None:
        if isinstance(frames, pd.DataFrame | str) or not np.iterable(frames):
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
        if self.original is not None:
            _check_same_shape("The original table", self.original, self.frames[0])
        for number, frame in enumerate(self.frames, start=1):
            _check_same_shape(f"Imputed table {number}", frame, self.frames[0])

    def __repr__(self) -> str:
        rows, columns = self.frames[0].shape
        return f"<Imputed: {len(self.frames)} tables of {rows} rows, {columns} columns>"


def _check_same_shape(which: str, frame: pd.DataFrame, first: pd.DataFrame) -> None:
    if unshared := set(frame.columns) ^ set(first.columns):
        raise InputError(
            f"{which} and table 1 differ in the columns {listed(unshared)}."
        )
    if len(frame) != len(first):
        raise InputError(
            f"{which} has {len(frame):,} rows, and table 1 has {len(first):,}."
        )


def unstack(frame: pd.DataFrame) -> pd.DataFrame | Imputed:
    """The imputations in a long table; any other table as it is."""
    bookkeeping = bookkeeping_columns(frame)
    if not bookkeeping:
        return frame
    number_column = bookkeeping[0]
    tables = _split(frame, bookkeeping)
    earlier_findings = reading_findings(frame)

    if len(tables) == 1:
        ((number, only),) = tables.items()
        seen = (
            f"{number_column!r} names one table only, which is analysed as ordinary "
            "data."
        )
        if number != _ORIGINAL:
            seen += " That hides the uncertainty about its imputed cells."
        attach_findings(only, [*earlier_findings, note(seen)])
        return only

    completed = [table for number, table in tables.items() if number != _ORIGINAL]
    imputed = Imputed(completed, original=tables.get(_ORIGINAL))
    pooled = note(
        f"{number_column!r} numbers {len(completed)} imputations of one table, which "
        "are pooled."
    )
    attach_findings(imputed.frames[0], [*earlier_findings, pooled])
    return imputed


def bookkeeping_columns(frame: pd.DataFrame) -> list[Name]:
    """The column that numbers a long table's imputations, and then those on its rows.

    There are none if the frame is not such a table.
    """
    number_column = _find_number_column(frame)
    if number_column is None:
        return []
    on_rows = [
        name
        for name in frame.columns
        if _ROW_ID.fullmatch(str(name)) or _INCOMPLETE_FLAG.fullmatch(str(name))
    ]
    return [number_column, *on_rows]


def _find_number_column(frame: pd.DataFrame) -> Name | None:
    names = list(frame.columns)
    if _AFTER_MI_UNSET <= set(names):
        return "mi_m"
    for place, name in enumerate(names):
        if _TABLE_NUMBER.fullmatch(str(name)):
            return name
        if _PERHAPS_TABLE_NUMBER.fullmatch(str(name)):
            if _numbers_equal_tables(frame.iloc[:, place]):
                return name
    if any(_INCOMPLETE_FLAG.fullmatch(str(name)) for name in names):
        raise InputError(
            "These are imputations in Stata's wide style.",
            Remedy("Run `mi convert flong` in Stata, and save the data again"),
        )
    return None


def _numbers_equal_tables(column: pd.Series) -> bool:
    """Whether the values are 1, 2, ... and perhaps 0, each in equally many rows."""
    counts = column.value_counts()
    numbers = set(counts.index) - {_ORIGINAL}
    consecutive = numbers == set(range(1, len(numbers) + 1))
    return len(numbers) >= 2 and consecutive and counts.nunique() == 1


def _split(frame: pd.DataFrame, bookkeeping: list[Name]) -> dict[float, pd.DataFrame]:
    """The tables by their rising numbers, without the bookkeeping columns."""
    numbers = _read_table_numbers(frame, bookkeeping[0])
    rows_of: dict[float, Ints] = {
        number: np.flatnonzero(numbers == number) for number in np.unique(numbers)
    }
    id_columns = [name for name in bookkeeping if _ROW_ID.fullmatch(str(name))]
    if id_columns:
        rows_of = _aligned(rows_of, frame, id_columns[0])
    body = frame.drop(columns=bookkeeping)
    return {
        number: body.iloc[rows].reset_index(drop=True)
        for number, rows in rows_of.items()
    }


def _read_table_numbers(frame: pd.DataFrame, name: Name) -> Floats:
    # SPSS labels the 0 "Original data".
    texts = frame[name].astype(str).str.replace(r"(?i)^original.*", "0", regex=True)
    numbers = pd.to_numeric(texts, errors="coerce").to_numpy(float)
    if np.isnan(numbers).any():
        raise InputError(f"{name!r} must hold the number of each row's imputation.")
    return numbers


def _aligned(
    rows_of: dict[float, Ints], frame: pd.DataFrame, id_column: Name
) -> dict[float, Ints]:
    """Each table's rows of the frame, in one order of their identifiers.

    Stata's mlong style repeats only the incomplete rows, so a row that a table lacks is
    taken from the original.
    """
    ids, _ = pd.factorize(frame[id_column])
    aligned: dict[float, Ints] = {}
    for number, rows in rows_of.items():
        if _ORIGINAL in aligned:
            row_of_id = aligned[_ORIGINAL].copy()
        else:
            row_of_id = np.full(ids.max() + 1, _ABSENT)
        row_of_id[ids[rows]] = rows
        if (row_of_id == _ABSENT).any() or len(np.unique(ids[rows])) < len(rows):
            raise InputError(
                f"By {id_column!r}, imputation {number:g} lacks some rows or repeats "
                "them. Each imputation must have every row once."
            )
        aligned[number] = row_of_id
    return aligned
