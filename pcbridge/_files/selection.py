"""Which of a file's columns the user wants, and which of those are categories."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pcbridge._common.names import Mention, refuse_unknown
from pcbridge._common.types import Name
from pcbridge._data.frames import Covariance, findings_of, with_findings
from pcbridge._data.imputation.elsewhere import bookkeeping_columns
from pcbridge._errors import InputError
from pcbridge._files.reading import Reading
from pcbridge._findings.finding import Finding, Remedy

# Below this, a float holds every whole number exactly.
_EXACT_WHOLE_NUMBERS = 2**53


@dataclass(frozen=True)
class Selection:
    """The arguments of `read_data` that name columns."""

    columns: Sequence[str] | None
    exclude: Sequence[str] | None
    categorical: Sequence[str] | None

    def apart_from(self, gone: Collection[str]) -> Selection:
        """Columns that are gone already need not be excluded."""
        exclude = () if self.exclude is None else self.exclude
        return replace(self, exclude=[name for name in exclude if name not in gone])

    def with_parts(self, parts: Mapping[str, Sequence[str]]) -> Selection:
        """The name of a matrix within the table stands for all its columns."""

        def expanded(names: Sequence[str] | None) -> list[str] | None:
            if names is None:
                return None
            return [part for name in names for part in parts.get(name, [name])]

        return replace(
            self, columns=expanded(self.columns), exclude=expanded(self.exclude)
        )

    def around_spreading(
        self, long: Collection[str], keys: Sequence[str]
    ) -> tuple[Selection, Selection]:
        """For the table with these columns, and then for the one that is spread."""
        exclude = [name for name in _composed(self.exclude) if name not in keys]
        columns = None if self.columns is None else _composed(self.columns)
        are_long = columns is not None and set(columns) <= set(long)
        before = Selection(
            columns=list(dict.fromkeys([*keys, *columns]))
            if columns and are_long
            else None,
            exclude=[name for name in exclude if name in long],
            categorical=self.categorical,
        )
        after = Selection(
            columns=None if are_long else columns,
            exclude=[name for name in exclude if name not in long],
            categorical=(),
        )
        return before, after


@dataclass(frozen=True)
class ColumnChoice:
    """A selection as positions in the file's table, since names there may repeat."""

    kept: list[int]  # in the order in which they are wanted
    categorical: list[int]
    # The columns that number the tables and the rows of stacked imputations.
    bookkeeping: tuple[Name, ...] = ()


def select_variables(covariance: Covariance, selection: Selection) -> Covariance:
    choice = _locate(selection, covariance.names)
    if choice.categorical:
        raise InputError("A covariance matrix has no categories.")
    selected = Covariance(
        matrix=covariance.matrix[np.ix_(choice.kept, choice.kept)],
        n=covariance.n,
        names=[covariance.names[place] for place in choice.kept],
    )
    return with_findings(selected, findings_of(covariance))


def choose_columns(frame: pd.DataFrame, selection: Selection) -> ColumnChoice:
    """The columns that number stacked imputations are always kept, and come first."""
    names = tuple(frame.columns)
    bookkeeping = tuple(bookkeeping_columns(frame))
    choice = _locate(selection, names)
    first = [names.index(name) for name in bookkeeping]
    variables = [place for place in choice.kept if names[place] not in bookkeeping]
    return replace(choice, kept=first + variables, bookkeeping=bookkeeping)


def report_on_columns(reading: Reading, choice: ColumnChoice) -> Reading:
    """Refuse a kept column with a fault, and add the findings on the kept columns."""
    names = tuple(reading.frame.columns)
    findings: list[Finding] = []
    for place in choice.kept:
        name = names[place]
        if name in reading.column_faults:
            fault = reading.column_faults[name]
            leave_out = "Or exclude it" if fault.remedies else "Exclude it"
            raise InputError(
                fault.seen, *fault.remedies, Remedy(leave_out, exclude=[name])
            )
        findings += reading.column_findings.get(name, ())
    return reading.with_findings(*findings)


def _locate(selection: Selection, names: Sequence[Name]) -> ColumnChoice:
    columns = _composed(selection.columns)
    exclude = _composed(selection.exclude)
    categorical = _composed(selection.categorical)
    mentions = [
        *(Mention(name=name, role="in columns") for name in columns),
        *(Mention(name=name, role="in exclude") for name in exclude),
        *(Mention(name=name, role="in categorical") for name in categorical),
    ]
    refuse_unknown(mentions, names)

    lists_columns = selection.columns is not None
    wanted = _places_of(columns, names) if lists_columns else range(len(names))
    excluded = _places_of(exclude, names)
    return ColumnChoice(
        kept=[place for place in wanted if place not in excluded],
        categorical=_places_of(categorical, names),
    )


def _composed(given: Sequence[str] | None) -> list[str]:
    """The names with their accents composed, as those of a file are."""
    if given is None:
        return []
    return [unicodedata.normalize("NFC", str(name)) for name in given]


def _places_of(wanted: Sequence[str], names: Sequence[Name]) -> list[int]:
    return [
        place for name in wanted for place, other in enumerate(names) if other == name
    ]


def make_categorical(
    reading: Reading, as_written: pd.DataFrame, choice: ColumnChoice
) -> Reading:
    """Turn into categories the columns whose numbers, as the user says, are codes.

    `reading` holds only the kept columns, with their numerals read. `as_written` holds
    all of the file's columns, as they were before that.
    """
    categories = {
        position: _as_category(
            reading.frame.iloc[:, position], as_written.iloc[:, place_in_file]
        )
        for position, place_in_file in enumerate(choice.kept)
        if place_in_file in choice.categorical
    }
    return reading.with_columns(categories)


def _as_category(column: pd.Series, as_written: pd.Series) -> pd.Series:
    """Codes stay text where numbers would merge them, as 1.1 and 1.10.

    Whole numbers are labelled 1 and not 1.0, whether or not the column has gaps.
    """
    try:
        texts = as_written.mask(column.isna()).map(_stripped)
        if texts.nunique() > column.nunique():
            return texts.astype("category")
    except TypeError:
        raise InputError(
            f"Column {column.name!r} holds lists, not categories."
        ) from None
    if _holds_whole_floats(column):
        return column.astype("Int64").astype("category")
    return column.astype("category")


def _stripped(cell: object) -> object:
    return cell.strip() if isinstance(cell, str) else cell


def _holds_whole_floats(column: pd.Series) -> bool:
    return (
        column.dtype.kind == "f"
        and (column.dropna() % 1 == 0).all()
        and column.abs().max() < _EXACT_WHOLE_NUMBERS
    )
