"""A user's file as a DataFrame, whatever its format."""

from __future__ import annotations

import os
import unicodedata
from typing import Any, Sequence

import numpy as np
import pandas as pd

from pcbridge._checks import check_choice, check_whole, find_name
from pcbridge._data.covariance import Covariance
from pcbridge._data.table import READING_NOTES
from pcbridge._errors import InputError
from pcbridge._files import binary
from pcbridge._files.decoding import decode, read_bytes
from pcbridge._files.delimited import read_delimited
from pcbridge._files.layout import drop_row_names
from pcbridge._files.numerals import read_numerals
from pcbridge._files.tetrad import parse_covariance


def read_data(
    path: str | os.PathLike,
    *,
    columns: Sequence[str] | None = None,
    exclude: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
) -> pd.DataFrame | Covariance:
    """Read delimited text, a workbook, a .dta or .rds file, or Tetrad's covariances.

    Whatever is not given is detected, and an ambiguous file is an error. What the
    reader had to decide travels with the frame, into the notes of a result.

    Parameters
    ----------
    path
        The file, which may be gzipped.
    columns, exclude
        The columns to keep, in this order; and columns to leave out.
    sheet
        The name of a workbook's sheet.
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
    notes: list[str] = []
    raw = read_bytes(path)
    frame = binary.read_binary(raw, path, sheet, header, notes)
    if frame is None:
        text = decode(raw, encoding, notes)
        del raw
        matrix = parse_covariance(text)
        if matrix is not None:
            places = _places(columns, exclude, matrix.names)
            names = [matrix.names[place] for place in places]
            return Covariance(matrix.matrix[np.ix_(places, places)], matrix.n, names)
        frame = read_delimited(text, separator, decimal, header, notes)
    frame = drop_row_names(frame, notes)
    kept = _places(columns, exclude, tuple(frame.columns))
    frame = read_numerals(frame.reset_index(drop=True), kept, decimal, notes)
    frame.attrs[READING_NOTES] = tuple(notes)
    return frame


def _places(
    columns: Sequence[str] | None, exclude: Sequence[str], names: tuple[Any, ...]
) -> list[int]:
    def find(wanted: Sequence[str], role: str) -> list[int]:
        if isinstance(wanted, str):
            raise InputError(f"{role} must be a list of names, not {wanted!r}.")
        composed = (unicodedata.normalize("NFC", str(name)) for name in wanted)
        known = [names[find_name(name, names, f"in {role}")] for name in composed]
        return [p for name in known for p, found in enumerate(names) if found == name]

    kept = range(len(names)) if columns is None else find(columns, "columns")
    unwanted = find(exclude, "exclude")
    return [place for place in kept if place not in unwanted]
