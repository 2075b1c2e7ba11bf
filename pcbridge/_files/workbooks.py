"""Excel workbooks."""

from __future__ import annotations

import io
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pcbridge._common.extras import require
from pcbridge._errors import InputError
from pcbridge._files.layout import SAMPLE_ROWS, Rows, assemble, find_header
from pcbridge._files.reading import (
    Reading,
    ReadOptions,
    Source,
    choose_table,
    reading_as,
)
from pcbridge._findings.finding import note

# By each sheet's name, its cells. Rows and columns are numbered from 0.
_Sheets = dict[str, pd.DataFrame]


def read_xlsx(source: Source) -> Reading:
    require("openpyxl", "Reading a workbook")
    with reading_as("an .xlsx workbook"):
        sheets = pd.read_excel(
            source.as_stream(),
            sheet_name=None,
            engine="openpyxl",
            header=None,
            dtype=object,
            keep_default_na=False,
            na_values=[""],
        )
    return _find_table(sheets, source.options)


def read_xls(source: Source) -> Reading:
    """Through xlrd itself, as pandas refuses its old versions and warns of the new."""
    xlrd = require("xlrd", "Reading an .xls workbook")

    def value_of(cell: Any, date_mode: int) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, date_mode)
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
            return int(cell.value)
        if cell.value == "" or cell.ctype == xlrd.XL_CELL_ERROR:
            return np.nan
        return cell.value

    sheets = {}
    with reading_as("an .xls workbook without a password"):
        book = xlrd.open_workbook(file_contents=source.raw, logfile=io.StringIO())
        for sheet in book.sheets():
            rows = [
                [value_of(cell, book.datemode) for cell in row]
                for row in sheet.get_rows()
            ]
            sheets[sheet.name] = pd.DataFrame(rows, dtype=object)
    return _find_table(sheets, source.options)


def _find_table(sheets: _Sheets, options: ReadOptions) -> Reading:
    findings = []
    tables = [name for name, cells in sheets.items() if _holds_table(cells)]
    sheet = choose_table(tables, options.sheet)
    if options.sheet is None and len(sheets) > 1:
        findings.append(note(f"The table was taken from {sheet!r}."))

    cells = sheets[sheet].dropna(how="all")
    rows = _first_rows(cells)
    header = options.header or find_header(rows)
    if header not in rows:
        raise InputError(f"Row {header} holds no names.")
    if header != min(rows):
        seen = f"The names are in row {header}; the rows above were skipped."
        findings.append(note(seen))
    # The header is counted from 1 and the index from 0, so this starts just below it.
    body = Reading(frame=cells.loc[header:], findings=tuple(findings))
    return assemble(rows[header], body)


def _holds_table(cells: pd.DataFrame) -> bool:
    """A sheet of remarks has no two rows with several cells and a digit."""
    rows_of_several_cells = cells.dropna(thresh=2).head(SAMPLE_ROWS).to_numpy()
    return sum(map(_has_a_digit, rows_of_several_cells)) > 1


def _has_a_digit(row: Iterable[object]) -> bool:
    return any(character.isdigit() for cell in row for character in str(cell))


def _first_rows(cells: pd.DataFrame) -> Rows:
    """The cells as text, by the row numbers that Excel shows."""
    return {
        index + 1: ["" if pd.isna(cell) else str(cell).strip() for cell in row]
        for index, *row in cells.head(SAMPLE_ROWS).itertuples()
    }
