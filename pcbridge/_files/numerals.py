"""Numbers as people write them: decimal commas, grouped digits, a unit's sign.

A cell such as 1,500 is a number under either decimal mark. The rest of its column then
decides, or else the other columns.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pcbridge._common.choices import DecimalMark
from pcbridge._common.names import listed
from pcbridge._common.types import Name
from pcbridge._data.columns import MISSING, NUMBER
from pcbridge._errors import InputError
from pcbridge._files.missing import may_hold_text
from pcbridge._files.reading import Reading
from pcbridge._files.selection import ColumnChoice
from pcbridge._findings.finding import Finding, Remedy, distinct, note

DECIMAL_COMMAS = note("Commas in numbers were read as decimal marks.")
_BOTH_MARKS: frozenset[DecimalMark] = frozenset([".", ","])

_UNIT_SIGNS = "$€£¥%"
# The full-width form of an ASCII character is this far along in Unicode.
_FULL_WIDTH_OFFSET = 0xFEE0
_TO_PLAIN = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{NO-BREAK SPACE}": " ",
        "\N{NARROW NO-BREAK SPACE}": " ",
        "\N{THIN SPACE}": " ",
        "\N{RIGHT SINGLE QUOTATION MARK}": "'",
        **{chr(_FULL_WIDTH_OFFSET + ord(plain)): plain for plain in "+,-.0123456789"},
        **dict.fromkeys(_UNIT_SIGNS, ""),
    }
)
_SWAP_MARKS = str.maketrans(",.", ".,")
# By the decimal mark, what may stand between groups of three digits.
_GROUP_MARKS: dict[DecimalMark, str] = {".": ", '", ",": ". '"}
_GROUP_MARK = {mark: re.compile(f"[{group}]") for mark, group in _GROUP_MARKS.items()}
_NUMERAL = {
    mark: re.compile(
        rf"""
        [+-]?
        (
            ( \d+ | [1-9]\d{{0,2}} ([{group}]\d{{3}})+ )   # digits, perhaps in groups
            ( [{mark}]\d* )?                              # and perhaps a fraction
            | [{mark}]\d+                                 # or a fraction alone
        )
        ( [eE][+-]?\d+ )?                                 # an exponent
        """,
        re.VERBOSE | re.ASCII,
    )
    for mark, group in _GROUP_MARKS.items()
}

_TWO_BOXES = re.compile(r"[1-9]\d?,[1-9]\d?")
_FEWEST_LISTS = 2


@dataclass(frozen=True)
class _Numerals:
    """The texts of a column that holds nothing but numbers and gaps."""

    name: Name
    cells: list[str]  # each text once, without the gaps
    marks: set[DecimalMark]  # under which every one of them is a number
    has_numbers: bool  # beside the texts, as a workbook's column may


def read_numerals(
    reading: Reading, choice: ColumnChoice, decimal: DecimalMark | None
) -> Reading:
    """Only the kept columns, with their numerals as floats.

    The columns that are not kept still help to show which the decimal mark is.
    """
    kept = choice.kept
    columns = [column for _, column in reading.frame.items()]
    by_place = {
        place: numerals
        for place, column in enumerate(columns)
        if (numerals := _find_numerals(column)) is not None
    }
    marks_of_file = {decimal} if decimal else _evident_marks(by_place.values())
    findings: list[Finding] = []
    for place in by_place.keys() & kept:
        numerals = by_place[place]
        if decimal is None and _are_lists(numerals.cells):
            if place in choice.categorical:
                continue
            raise _error_for_lists(numerals)
        mark = _choose_mark(numerals, marks_of_file)
        _refuse_other_mark(numerals, mark, decimal)
        _refuse_mixed_units(numerals)
        values = {cell: _value_of(cell, mark) for cell in numerals.cells}
        columns[place] = _with_values(columns[place], values)
        findings += _how_it_was_read(numerals.name, values, mark)

    kept_columns = [columns[place] for place in kept]
    frame = pd.concat(kept_columns, axis=1) if kept else pd.DataFrame()
    new = [finding for finding in distinct(findings) if finding not in reading.findings]
    return reading.with_frame(frame).with_findings(*new)


def _find_numerals(column: pd.Series) -> _Numerals | None:
    """None if the column is not text, or holds anything but numbers and gaps."""
    if not may_hold_text(column):
        return None
    try:
        distinct_cells = column.dropna().unique()
    except TypeError:  # The cells are lists, as JSON allows.
        return None
    cells = []
    marks = set(_BOTH_MARKS)
    for cell in distinct_cells:
        if isinstance(cell, str) and cell.strip() not in MISSING:
            marks_of_cell = decimal_marks(cell)
            if not marks_of_cell:
                return None
            cells.append(cell)
            marks &= marks_of_cell
        elif not isinstance(cell, str | int | float):
            return None
    has_numbers = not all(isinstance(cell, str) for cell in distinct_cells)
    return _Numerals(
        name=column.name, cells=cells, marks=marks, has_numbers=has_numbers
    )


def _are_lists(cells: Collection[str]) -> bool:
    """Whether those with a comma list two ticked boxes, and are not decimal fractions.

    Among fractions some would be like 1,1 or 2,0 or 14,3, or all would be halves.
    """
    with_comma = [cell.strip() for cell in cells if "," in cell]
    if not all(map(_TWO_BOXES.fullmatch, with_comma)):
        return False
    pairs = [tuple(map(int, cell.split(","))) for cell in with_comma]
    alone = {cell.strip() for cell in cells}
    is_rising = all(first < second for first, second in pairs)
    were_ticked = all(a != b and {str(a), str(b)} <= alone for a, b in pairs)
    seconds = {second for _, second in pairs}
    return (
        len(pairs) >= _FEWEST_LISTS and len(seconds) > 1 and (is_rising or were_ticked)
    )


def _error_for_lists(column: _Numerals) -> InputError:
    example = next(cell for cell in column.cells if "," in cell)
    return InputError(
        f"In column {column.name!r}, {example!r} looks like a list of ticked answers, "
        "and not a number.",
        Remedy("If so, make it a category", categorical=[column.name]),
        Remedy("Or say that the comma is a decimal mark", decimal=","),
    )


def _evident_marks(columns: Collection[_Numerals]) -> set[DecimalMark]:
    """The marks that the file shows; both, if a stray column would outvote the rest."""
    certain = [min(column.marks) for column in columns if len(column.marks) == 1]
    doubtful_with_points = sum(
        column.marks == _BOTH_MARKS and any("." in cell for cell in column.cells)
        for column in columns
    )
    if 0 < certain.count(",") < doubtful_with_points:
        return set(_BOTH_MARKS)
    return set(certain)


def _choose_mark(column: _Numerals, marks_of_file: set[DecimalMark]) -> DecimalMark:
    """The column's decimal mark: by its own cells, or else by the other columns."""
    if not column.marks:
        raise InputError(
            f"Column {column.name!r} mixes decimal points and commas: "
            f"{_example(column, '.')!r} and {_example(column, ',')!r}. Use one of them."
        )
    if len(column.marks) == 1:
        return min(column.marks)
    if len(marks_of_file) == 1:
        return min(marks_of_file)
    # A point is taken for the decimal mark, unless the file shows both marks.
    for cell in column.cells:
        if "," in cell or ("." in cell and marks_of_file):
            raise InputError(
                f"In column {column.name!r}, {cell!r} may have a decimal mark or a "
                "mark for thousands.",
                Remedy("Say which is the decimal mark", decimal=...),
            )
    return "."


def _example(column: _Numerals, mark: DecimalMark) -> str:
    """The first cell that is a number under this decimal mark alone."""
    return next(cell for cell in column.cells if decimal_marks(cell) == {mark})


def _refuse_other_mark(
    column: _Numerals, mark: DecimalMark, given: DecimalMark | None
) -> None:
    if given and mark != given:
        raise InputError(
            f"Column {column.name!r} does not have the decimal mark {given!r}."
        )


def _refuse_mixed_units(column: _Numerals) -> None:
    """A currency's sign may be left off. Beside 5%, though, 0.1 may mean 10%."""
    units = {_unit_of(cell) for cell in column.cells}
    if column.has_numbers:
        units.add("")
    if len(units - {""}) > 1 or units == {"", "%"}:
        raise InputError(
            f"Column {column.name!r} mixes units: {listed(sorted(units))}."
        )


def _with_values(column: pd.Series, values: dict[str, float]) -> pd.Series:
    """Each text becomes its value. A text without a value is one that means a gap."""

    def as_number(cell: object) -> object:
        return values.get(cell, np.nan) if isinstance(cell, str) else cell

    cells = column.astype(object).where(column.notna(), np.nan)
    return cells.map(as_number).astype(float)


def _how_it_was_read(
    name: Name, values: dict[str, float], mark: DecimalMark
) -> list[Finding]:
    findings = []
    if mark == "," and any("," in cell for cell in values):
        findings.append(DECIMAL_COMMAS)
    for cell, value in values.items():
        if not _is_bare_number(cell, mark):
            seen = f"In column {name!r}, {cell!r} was read as {value:.15g}, and so on."
            findings.append(note(seen))
            break
    return findings


# One cell.


def is_numeral(cell: str) -> bool:
    return bool(decimal_marks(cell))


def decimal_marks(cell: str) -> set[DecimalMark]:
    """The decimal marks under which the cell is a number.

    Examples
    --------
    >>> [sorted(decimal_marks(cell)) for cell in ("1.5", "1,5", "1,500", "many")]
    [['.'], [','], [',', '.'], []]
    """
    text = _plain(cell)
    if NUMBER.fullmatch(text) and "." not in text:
        return set(_BOTH_MARKS)
    return {mark for mark, numeral in _NUMERAL.items() if numeral.fullmatch(text)}


def _value_of(cell: str, mark: DecimalMark) -> float:
    """The number in a cell that is a numeral under this decimal mark."""
    digits = _GROUP_MARK[mark].sub("", _plain(cell))
    return float(digits.replace(",", "."))


def _unit_of(cell: str) -> str:
    """The cell's signs for a currency or for per cent; empty if it has none."""
    return "".join(character for character in cell if character in _UNIT_SIGNS)


def _is_bare_number(cell: str, mark: DecimalMark) -> bool:
    """Whether the cell is a number as programs write it, but for its decimal mark."""
    text = cell.strip()
    if mark == ",":
        text = text.translate(_SWAP_MARKS)
    return bool(NUMBER.fullmatch(text))


def _plain(cell: str) -> str:
    """The cell in plain characters, without its unit, and with any minus in front."""
    # A spreadsheet keeps a number as text if an apostrophe comes before it.
    text = cell.translate(_TO_PLAIN).strip().removeprefix("'")
    # Accounts write minus five as 5- or as (5).
    if text.endswith("-"):
        return f"-{text[:-1]}"
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1].strip()}"
    return text
