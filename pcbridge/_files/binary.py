"""Workbooks, Stata files and R's .rds files."""

from __future__ import annotations

import io
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pcbridge._bridge.pool import r_sessions
from pcbridge._checks import listed, require
from pcbridge._errors import EngineError, InputError
from pcbridge._files.layout import SAMPLE, assemble, find_header

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_binary(
    raw: bytes,
    path: str | os.PathLike,
    sheet: str | None,
    header: int | None,
    notes: list[str],
) -> pd.DataFrame | None:
    """The table; None if the file is in none of these formats."""
    suffixes = [suffix.lower() for suffix in Path(path).suffixes]
    if raw.startswith(b"PK\x03\x04"):
        return _read_workbook(raw, sheet, header, notes)
    if raw.startswith(_OLD_EXCEL):
        raise InputError(
            "This is an .xls or a locked workbook. Save it as plain .xlsx."
        )
    if sheet is not None:
        raise InputError("A sheet was named, but the file is not a workbook.")
    if raw.startswith(b"<stata_dta>") or ".dta" in suffixes:
        return _with_pandas("a Stata file", pd.read_stata, raw)
    if raw.startswith(b"X\n\0\0\0") or ".rds" in suffixes:
        return _read_rds(path)
    return None


def _with_pandas(kind: str, reader: Any, raw: bytes, **options: Any) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles
            return reader(io.BytesIO(raw), **options)
    except Exception as error:  # these readers fail in many ways on a damaged file
        raise InputError(f"The file cannot be read as {kind}: {error}") from None


def _read_workbook(
    raw: bytes, sheet: str | None, header: int | None, notes: list[str]
) -> pd.DataFrame:
    require("openpyxl", "excel", "Reading a workbook")
    options = {"header": None, "dtype": object, "keep_default_na": False}
    sheets = _with_pandas(
        "an .xlsx workbook",
        pd.read_excel,
        raw,
        sheet_name=None,
        engine="openpyxl",
        na_values=[""],
        **options,
    )
    tables = [name for name, cells in sheets.items() if _holds_table(cells)]
    if sheet is None and len(tables) == 1:
        sheet = tables[0]
        if len(sheets) > 1:
            notes.append(f"The table was taken from the sheet {sheet!r}.")
    if sheet not in tables:
        raise InputError(
            f"The workbook has tables on {listed(tables)}. Choose one with sheet= "
            "(--sheet)."
            if tables
            else "No sheet of the workbook holds a table of numbers."
        )
    cells = sheets[sheet].dropna(how="all")
    rows = {
        number + 1: ["" if pd.isna(cell) else str(cell).strip() for cell in row]
        for number, *row in cells.head(SAMPLE).itertuples()
    }
    header = header or find_header(rows)
    if header not in rows:
        raise InputError(f"Row {header} holds no names.")
    if header != min(rows):
        notes.append(f"The names are in row {header}; the rows above were skipped.")
    return assemble(rows[header], cells.loc[header:], notes)


def _holds_table(cells: pd.DataFrame) -> bool:
    """A sheet of remarks has no two rows with several cells and a digit."""
    rows = cells.dropna(thresh=2).head(SAMPLE).to_numpy()
    return sum(any(map(str.isdigit, "".join(map(str, row)))) for row in rows) > 1


def _read_rds(path: str | os.PathLike) -> pd.DataFrame:
    try:
        with r_sessions(1, with_tpc=False) as (session,):
            try:
                found = session.call("read_rds", path=os.path.abspath(path))
            except EngineError as error:
                raise InputError(f"Cannot read {os.fspath(path)}. {error}") from None
    except EngineError:
        raise EngineError(
            "Reading an .rds file needs R and rpy2; `pcbridge doctor` says what is "
            "missing. Or save the table as CSV."
        ) from None
    columns = [
        pd.Series(
            pd.Categorical(values, levels) if levels else np.array(values), name=name
        )
        for name, values, levels in zip(*found)
    ]
    return pd.concat(columns, axis=1) if columns else pd.DataFrame()
