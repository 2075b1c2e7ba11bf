"""A user's file as a DataFrame, whatever its format."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pcbridge._common.arguments import check_choice, check_whole
from pcbridge._common.names import listed, refuse_unknown
from pcbridge._data.covariance import Covariance
from pcbridge._data.frames import attach_findings
from pcbridge._data.imputation.elsewhere import Imputed, bookkeeping_columns, unstack
from pcbridge._errors import InputError
from pcbridge._files.decoding import unpack
from pcbridge._files.formats import read_any
from pcbridge._files.labels import (
    COLUMN_FAULTS,
    COLUMN_NOTES,
    keep_as_levels,
    without_codes,
)
from pcbridge._files.layout import drop_row_names
from pcbridge._files.matrices import as_matrix
from pcbridge._files.numerals import read_numerals
from pcbridge._files.source import Source
from pcbridge._findings.finding import note


def read_data(
    path: str | os.PathLike,
    *,
    columns: Sequence[str] | None = None,
    exclude: Sequence[str] = (),
    categorical: Sequence[str] = (),
    na_values: Sequence[Any] | None = None,
    n: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
) -> pd.DataFrame | Imputed | Covariance:
    """Read a table from text, Excel, R, SPSS, Stata, SAS, Parquet or JSON.

    Whatever is not given is detected, and an ambiguous file is an error. What the
    reader had to decide travels with the frame, into the notes of a result. Stacked
    imputations come back as `Imputed`, and a matrix as a `Covariance`.

    Parameters
    ----------
    path
        The file, which may be compressed.
    columns, exclude
        The columns to keep, in this order; and columns to leave out.
    categorical
        Columns whose numbers are codes for categories.
    na_values
        The values that mean "missing", besides an empty cell. In text columns they
        replace the usual ones, such as NA, so that those can be levels.
    n
        The number of rows behind a covariance or correlation matrix.
    sheet
        The name of a workbook's sheet, or of an object in an .RData file.
    encoding, separator, decimal
        Of a text file: for example ``"cp1250"``, ``";"`` and ``","``.
    header
        The number, from 1, of the line or row that holds the names.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pcbridge as pb
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trial.csv")
    ...     _ = path.write_text("My trial\\ndose;pain\\n0,5;7\\n1,25;4\\n")
    ...     pb.read_data(path)["dose"].tolist()
    [0.5, 1.25]
    """
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    if header is not None:
        check_whole("header", header, 1)
    lists = {"columns": columns, "exclude": exclude, "categorical": categorical}
    for role, given in {**lists, "na_values": na_values}.items():
        if isinstance(given, (str, dict)) or not (given is None or np.iterable(given)):
            raise InputError(f"{role} must be a list, not {given!r}.")
    gaps = None if na_values is None else tuple(map(str, na_values))
    texts = tuple(map(str, () if categorical is None else categorical))
    source = Source(
        *unpack(path), sheet, encoding, separator, decimal, header, gaps, texts
    )
    found, notes = read_any(source), source.notes
    del source
    if isinstance(found, pd.DataFrame):
        found = as_matrix(found, n) or found
    elif n not in (None, found.n):
        raise InputError(f"n (--n) is {n}, but the file says {found.n}.")
    if isinstance(found, Covariance):
        return _from_matrix(found, lists)
    remarks, faults = (
        found.attrs.get(key, {}) for key in (COLUMN_NOTES, COLUMN_FAULTS)
    )
    frame = drop_row_names(found, notes).reset_index(drop=True)
    names, extra = tuple(frame.columns), bookkeeping_columns(frame)
    kept, coded = _places(lists, names)
    kept = [*map(names.index, extra), *(p for p in kept if names[p] not in extra)]
    for name in (names[place] for place in kept):
        if name in faults:
            raise InputError(f"Column {name!r} {faults[name]}. Exclude it (--exclude).")
        notes += [remarks[name]] if name in remarks else []
    if columns is None and (
        left_out := [n for p, n in enumerate(names) if p not in kept]
    ):
        notes.append(f"These columns were excluded: {listed(left_out, 30)}.")
    frame.attrs = {}
    originals = {place: frame.iloc[:, place] for place in coded}
    frame = read_numerals(frame, kept, decimal, notes)
    for position, place in enumerate(kept):
        column = frame.iloc[:, position]
        if place in coded:
            column = _as_category(column, originals[place])
        if gaps is not None and names[place] not in extra:
            column = keep_as_levels(without_codes(column, gaps))
        if place in coded or gaps is not None:
            frame.isetitem(position, column)
    attach_findings(frame, map(note, notes))
    return unstack(frame)


def _places(
    lists: dict[str, Any], names: tuple[Any, ...]
) -> tuple[list[int], list[int]]:
    """The positions of the columns to keep, and of those to make categorical."""
    wanted = {
        role: [unicodedata.normalize("NFC", str(name)) for name in given]
        for role, given in lists.items()
        if given is not None
    }
    refuse_unknown(
        [(n, f"in {role}") for role, given in wanted.items() for n in given], names
    )
    found = {
        role: [p for name in given for p, own in enumerate(names) if own == name]
        for role, given in wanted.items()
    }
    kept = found.get("columns", range(len(names)))
    kept = [place for place in kept if place not in found.get("exclude", ())]
    return kept, found.get("categorical", [])


def _from_matrix(matrix: Covariance, lists: dict[str, Any]) -> Covariance:
    places, coded = _places(lists, matrix.names)
    if coded:
        raise InputError("A covariance matrix has no categories.")
    names = [matrix.names[place] for place in places]
    return Covariance(matrix.matrix[np.ix_(places, places)], matrix.n, names)


def _as_category(column: pd.Series, original: pd.Series) -> pd.Series:
    """Codes stay text where numbers would merge them, as 1.1 and 1.10.

    Whole numbers are labelled 1 and not 1.0, whether or not the column has gaps.
    """
    try:
        texts = original.mask(column.isna()).map(
            lambda c: c.strip() if isinstance(c, str) else c
        )
        if texts.nunique() > column.nunique():
            return texts.astype("category")
    except TypeError:
        raise InputError(
            f"Column {column.name!r} holds lists, not categories."
        ) from None
    if (
        column.dtype.kind == "f"
        and (column.dropna() % 1 == 0).all()
        and column.abs().max() < 2**53
    ):
        column = column.astype("Int64")
    return column.astype("category")
