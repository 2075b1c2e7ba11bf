"""Excel workbooks."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
import pandas as pd

from pcbridge._common.extras import require
from pcbridge._errors import InputError
from pcbridge._files.layout import SAMPLE, assemble, find_header
from pcbridge._files.source import Source, reading_as


def read_xlsx(source: Source) -> pd.DataFrame:
    require("openpyxl", "Reading a workbook")
    options = {
        "header": None,
        "dtype": object,
        "keep_default_na": False,
        "na_values": [""],
    }
    with reading_as("an .xlsx workbook"):
        sheets = pd.read_excel(
            source.stream, sheet_name=None, engine="openpyxl", **options
        )
    return _find_table(source, sheets)


def read_xls(source: Source) -> pd.DataFrame:
    """Through xlrd itself, as pandas refuses its old versions and warns of the new."""
    xlrd = require("xlrd", "Reading an .xls workbook")

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
            return int(cell.value)
        return (
            np.nan
            if cell.value == "" or cell.ctype == xlrd.XL_CELL_ERROR
            else cell.value
        )

    with reading_as("an .xls workbook without a password"):
        book = xlrd.open_workbook(file_contents=source.raw, logfile=io.StringIO())
        sheets = {
            sheet.name: pd.DataFrame(
                [list(map(value, row)) for row in sheet.get_rows()], dtype=object
            )
            for sheet in book.sheets()
        }
    return _find_table(source, sheets)


def _find_table(source: Source, sheets: dict[str, pd.DataFrame]) -> pd.DataFrame:
    tables = [name for name, cells in sheets.items() if _holds_table(cells)]
    sheet, header, notes = (
        source.choose_table(tables, len(sheets) > 1),
        source.header,
        source.notes,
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
