"""Excel workbooks. A cell is read as Excel shows it, and not only as it is stored."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pcbridge._common.extras import require
from pcbridge._common.types import Flags, Name
from pcbridge._errors import InputError
from pcbridge._files.layout import SAMPLE_ROWS, Rows, assemble, find_header
from pcbridge._files.reading import (
    Reading,
    ReadOptions,
    Source,
    choose_table,
    reading_as,
)
from pcbridge._findings.finding import Finding, Findings, Remedy, note

_SECONDS_IN_A_DAY = 86_400
_LITERAL_IN_A_FORMAT = re.compile(r'"[^"]*"|\\.')
_ELAPSED_TIME = re.compile(r"(?i)\[(h+|m+|s+)\]")
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")


class _Cell(NamedTuple):
    """Rows and columns are numbered from 0."""

    row: int
    column: int


@dataclass(eq=False, kw_only=True)
class _Sheet:
    rows: list[list[object]] = field(default_factory=list)  # NaN in an empty cell
    per_cents: set[_Cell] = field(default_factory=set)  # numbers in such a format
    errors: set[_Cell] = field(default_factory=set)  # such as #DIV/0!
    formulas: set[_Cell] = field(default_factory=set)  # but those that gave a text
    merged: list[tuple[range, range]] = field(default_factory=list)  # rows, columns
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)

    def add(self, place: _Cell, value: object, number_format: str) -> None:
        """The cells must come row by row."""
        if place.column == 0:
            self.rows.append([])
        if isinstance(value, datetime.timedelta):
            value = value.total_seconds()
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        is_a_number = isinstance(value, int | float) and not isinstance(value, bool)
        if is_a_number and "%" in _LITERAL_IN_A_FORMAT.sub("", number_format):
            self.per_cents.add(place)
        self.rows[-1].append(np.nan if value in (None, "") else value)


def read_xlsx(source: Source) -> Reading:
    openpyxl = require("openpyxl", "Reading a workbook")
    with reading_as("an .xlsx workbook"):
        book = openpyxl.load_workbook(source.as_stream(), data_only=True)
        sheets = {one.title: _of_openpyxl(one) for one in book.worksheets}
        if _has_formulas(source):
            written = openpyxl.load_workbook(source.as_stream(), read_only=True)
            for name, sheet in sheets.items():
                sheet.formulas = set(_formulas(written[name], book[name]))
    return _find_table(sheets, source.options)


def _of_openpyxl(worksheet: Any) -> _Sheet:
    sheet = _Sheet(
        merged=[
            (range(one.min_row - 1, one.max_row), range(one.min_col - 1, one.max_col))
            for one in worksheet.merged_cells.ranges
        ],
        hidden_rows={
            k - 1 for k, row in worksheet.row_dimensions.items() if row.hidden
        },
        hidden_columns={
            number - 1
            for column in worksheet.column_dimensions.values()
            if column.hidden
            for number in range(column.min, column.max + 1)
        },
    )
    for row, cells in enumerate(worksheet.iter_rows(min_row=1, min_col=1)):
        for column, cell in enumerate(cells):
            place = _Cell(row, column)
            is_error = cell.data_type == "e"
            if is_error:
                sheet.errors.add(place)
            sheet.add(place, None if is_error else cell.value, cell.number_format or "")
    return sheet


def _has_formulas(source: Source) -> bool:
    with zipfile.ZipFile(source.as_stream()) as archive:
        names = (name for name in archive.namelist() if "worksheets/" in name)
        return any(_FORMULA.search(archive.read(name)) for name in names)


def _formulas(as_written: Any, with_values: Any) -> Iterator[_Cell]:
    as_written.reset_dimensions()  # some programs state them wrongly
    for cells in as_written.iter_rows():
        for cell in (one for one in cells if one.data_type == "f"):
            if with_values.cell(cell.row, cell.column).data_type == "n":
                yield _Cell(cell.row - 1, cell.column - 1)


def read_xls(source: Source) -> Reading:
    """Through xlrd itself, as pandas refuses its old versions and warns of the new."""
    xlrd = require("xlrd", "Reading an .xls workbook")
    with reading_as("an .xls workbook without a password"):
        book = xlrd.open_workbook(
            file_contents=source.raw, logfile=io.StringIO(), formatting_info=True
        )
        sheets = {one.name: _of_xlrd(one, xlrd) for one in book.sheets()}
    return _find_table(sheets, source.options)


def _of_xlrd(worksheet: Any, xlrd: Any) -> _Sheet:
    book = worksheet.book
    sheet = _Sheet(
        merged=[(range(a, b), range(c, d)) for a, b, c, d in worksheet.merged_cells],
        hidden_rows={k for k, row in worksheet.rowinfo_map.items() if row.hidden},
        hidden_columns={k for k, one in worksheet.colinfo_map.items() if one.hidden},
    )
    for row, cells in enumerate(worksheet.get_rows()):
        for column, cell in enumerate(cells):
            key = book.xf_list[cell.xf_index].format_key
            number_format = getattr(book.format_map.get(key), "format_str", "") or ""
            value = cell.value
            if cell.ctype == xlrd.XL_CELL_ERROR:
                sheet.errors.add(_Cell(row, column))
                value = None
            elif isinstance(value, float) and _ELAPSED_TIME.search(number_format):
                value = round(value * _SECONDS_IN_A_DAY, 3)
            elif cell.ctype == xlrd.XL_CELL_DATE:
                value = xlrd.xldate_as_datetime(value, book.datemode)
            sheet.add(_Cell(row, column), value, number_format)
    return sheet


def _find_table(sheets: dict[str, _Sheet], options: ReadOptions) -> Reading:
    findings = []
    of_sheets = {
        name: pd.DataFrame(one.rows, dtype=object) for name, one in sheets.items()
    }
    tables = [name for name, cells in of_sheets.items() if _holds_table(cells)]
    name = choose_table(tables, options.sheet)
    if options.sheet is None and len(sheets) > 1:
        findings.append(note(f"The table was taken from {name!r}."))

    sheet = sheets[name]
    cells = of_sheets[name].dropna(how="all")
    rows = _first_rows(cells)
    header = options.header or find_header(rows)
    if header not in rows:
        raise InputError(f"Row {header} holds no names.")
    if header != min(rows):
        seen = f"The names are in row {header}; the rows above were skipped."
        findings.append(note(seen))
    # The header is counted from 1 and the index from 0, so this starts just below it.
    body = _as_shown(cells.loc[header:], sheet)
    table = assemble(rows[header], Reading(frame=body, findings=tuple(findings)))
    return _with_what_is_unseen(table, sheet, names=rows[header])


def _as_shown(body: pd.DataFrame, sheet: _Sheet) -> pd.DataFrame:
    """A merged value fills its cells. Beside a text such as 48%, 0.5 in % is 50%."""
    body = body.copy()
    for rows, columns in _merged_in(body, sheet):
        body.loc[rows, columns] = sheet.rows[rows[0]][columns[0]]
    for column in {place.column for place in sheet.per_cents}:
        if any(isinstance(cell, str) and "%" in cell for cell in body[column]):
            for row in body.index:
                if _Cell(row, column) in sheet.per_cents:
                    body.at[row, column] = f"{100 * body.at[row, column]:.12g}%"
    return body


def _merged_in(
    body: pd.DataFrame, sheet: _Sheet
) -> Iterator[tuple[list[int], list[int]]]:
    """Cells that are merged down the rows. Along one row, they hold a remark."""
    for rows, columns in sheet.merged:
        in_body = [row for row in rows if row in body.index]
        if len(in_body) > 1 and in_body[0] == rows[0] and len(columns) == 1:
            yield in_body, [*columns]


def _with_what_is_unseen(
    table: Reading, sheet: _Sheet, names: Sequence[str]
) -> Reading:
    rows = table.frame.index
    merged = {columns[0] for _, columns in _merged_in(table.frame, sheet)}
    faults: dict[Name, InputError] = {}
    findings: dict[Name, Findings] = {}
    coded_gaps: dict[Name, Flags] = {}
    for column, name in enumerate(names):
        errors = [place.row for place in sheet.errors if place.column == column]
        coded_gaps[name] = rows.isin(errors)
        findings[name] = tuple(
            _notes_on_a_column(
                name,
                errors=int(coded_gaps[name].sum()),
                is_merged=column in merged,
                is_hidden=column in sheet.hidden_columns,
            )
        )
        if _was_never_calculated(sheet, column):
            faults[name] = InputError(
                f"Column {name!r} holds formulas that were never calculated.",
                Remedy("Open the workbook in a spreadsheet program, and save it again"),
            )
    if hidden := int(rows.isin(sheet.hidden_rows).sum()):
        table = table.with_findings(
            note(
                f"{hidden:,} rows are hidden or filtered out in the workbook. They "
                "were read with the others.",
                Remedy("To leave them out, say which rows to keep", where=...),
            )
        )
    return replace(
        table, column_faults=faults, column_findings=findings, coded_gaps=coded_gaps
    )


def _notes_on_a_column(
    name: str, *, errors: int, is_merged: bool, is_hidden: bool
) -> Iterator[Finding]:
    if errors:
        yield note(f"In column {name!r}, {errors:,} cells hold an error, and are gaps.")
    if is_merged:
        yield note(f"In column {name!r}, each merged value fills all its cells.")
    if is_hidden:
        yield note(f"Column {name!r} is hidden in the workbook, but was read.")


def _was_never_calculated(sheet: _Sheet, column: int) -> bool:
    """A program that writes formulas leaves their values empty, or makes them all 0."""
    own = [sheet.rows[row][k] for row, k in sheet.formulas if k == column]
    are_all_zero = all(sheet.rows[row][k] == 0 for row, k in sheet.formulas)
    return any(map(pd.isna, own)) or (len(own) > 1 and are_all_zero)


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
