"""Numbers as people write them: decimal commas, grouped digits, a currency sign."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from pcbridge._data.columns import MISSING, NUMBER
from pcbridge._errors import InputError

DECIMAL_COMMAS = "Commas in numbers were read as decimal marks."
_SIGNS = "$€£¥"
_PLAIN = str.maketrans("−–\u00a0\u202f\u2009’", "--   '", _SIGNS)
_PLAIN.update({0xFEE0 + code: code for code in b"+,-.0123456789"})  # full-width forms
_EXPONENT = r"([eE][+-]?\d+)?"
_SPELLINGS = {
    decimal: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)([{decimal}]\d*)?"
        rf"|[{decimal}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for decimal, group in ((".", ","), (",", "."))
}


def _plain(cell: str) -> str:
    text = cell.translate(_PLAIN).strip().removeprefix("'")
    if text.endswith("-"):  # as accounts are kept
        return f"-{text[:-1]}"
    return f"-{text[1:-1].strip()}" if text[:1] + text[-1:] == "()" else text


def decimal_marks(cell: str) -> set[str]:
    """The decimal marks under which the cell is a number."""
    text = _plain(cell)
    if NUMBER.fullmatch(text) and "." not in text:
        return {".", ","}
    return {mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)}


def is_numeral(cell: str) -> bool:
    return bool(decimal_marks(cell.removesuffix("%")))


def _value(cell: str, decimal: str) -> float:
    digits = re.sub(f"[{',' if decimal == '.' else '.'} ']", "", _plain(cell))
    return float(digits.replace(",", "."))


def read_numerals(
    frame: pd.DataFrame, decimal: str | None, notes: list[str]
) -> pd.DataFrame:
    """The frame with each column of numerals as floats. Other columns stay."""
    columns = [column for _, column in frame.items()]
    texts = {place: _numerals(column) for place, column in enumerate(columns)}
    possible = {
        place: set.intersection({".", ","}, *map(decimal_marks, cells))
        for place, cells in texts.items()
        if cells is not None
    }
    evident = {mark for marks in possible.values() if len(marks) == 1 for mark in marks}
    for place, marks in possible.items():
        column, cells = columns[place], texts[place] or []
        mark = _choose(column.name, cells, marks, {decimal} if decimal else evident)
        if decimal and mark != decimal:
            raise InputError(
                f"Column {column.name!r} does not have the decimal mark {decimal!r}."
            )
        if len({sign for cell in cells for sign in cell if sign in _SIGNS}) > 1:
            raise InputError(f"Column {column.name!r} mixes currencies. Convert them.")
        values = {cell: _value(cell, mark) for cell in cells}
        columns[place] = column.map(
            lambda cell: values.get(cell, np.nan) if isinstance(cell, str) else cell
        ).astype(float)
    if "," in evident and DECIMAL_COMMAS not in notes:
        notes.append(DECIMAL_COMMAS)
    return pd.concat(columns, axis=1) if columns else frame


def _numerals(column: pd.Series) -> list[str] | None:
    """The column's distinct texts, if it holds nothing but numbers and gaps."""
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
        return None
    cells = []
    for cell in column.dropna().unique():
        if isinstance(cell, str) and cell.strip() not in MISSING:
            if not decimal_marks(cell):
                return None
            cells.append(cell)
        elif not isinstance(cell, (str, int, float)):
            return None
    return cells


def _choose(name: object, cells: list[str], marks: set[str], hints: set[str]) -> str:
    """The column's decimal mark: by its own cells, or else by the other columns."""
    if not marks:
        one, other = (
            next(c for c in cells if decimal_marks(c) == {mark}) for mark in ".,"
        )
        raise InputError(
            f"Column {name!r} mixes decimal points and commas: {one!r} and {other!r}. "
            "Use one of them."
        )
    if len(marks) == 1 or len(hints) == 1:
        return min(marks if len(marks) == 1 else hints)
    doubtful = [cell for cell in cells if "," in cell or ("." in cell and hints)]
    if doubtful:
        raise InputError(
            f"In column {name!r}, {doubtful[0]!r} may have a decimal mark or a mark "
            "for thousands. Say which is the decimal mark with decimal= (--decimal)."
        )
    return "."
