"""Numbers as people write them: decimal commas, grouped digits, a unit's sign."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pcbridge._common.names import listed
from pcbridge._data.columns import MISSING, NUMBER
from pcbridge._errors import InputError

DECIMAL_COMMAS = "Commas in numbers were read as decimal marks."
_SIGNS = "$€£¥%"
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
    return bool(decimal_marks(cell))


def _value(cell: str, decimal: str) -> float:
    digits = re.sub(f"[{',' if decimal == '.' else '.'} ']", "", _plain(cell))
    return float(digits.replace(",", "."))


def read_numerals(
    frame: pd.DataFrame, kept: list[int], decimal: str | None, notes: list[str]
) -> pd.DataFrame:
    """The `kept` columns, numerals as floats. All columns speak to the decimal mark."""
    columns = [column for _, column in frame.items()]
    texts = {
        p: cells for p, c in enumerate(columns) if (cells := _numerals(c)) is not None
    }
    possible = {
        place: set.intersection({".", ","}, *map(decimal_marks, cells))
        for place, cells in texts.items()
    }
    hints = {decimal} if decimal else _evident(texts, possible)
    for place in possible.keys() & kept:
        column, cells = columns[place], texts[place]
        mark = _choose(column.name, cells, possible[place], hints)
        if decimal and mark != decimal:
            raise InputError(
                f"Column {column.name!r} does not have the decimal mark {decimal!r}."
            )
        signs = {"".join(sign for sign in cell if sign in _SIGNS) for cell in cells}
        if len(signs - {""}) > 1 or signs == {"", "%"}:
            raise InputError(
                f"Column {column.name!r} mixes units: {listed(sorted(signs))}."
            )
        values = {cell: _value(cell, mark) for cell in cells}
        columns[place] = _with_values(column, values)
        notes += [
            note for note in _remarks(column.name, values, mark) if note not in notes
        ]
    return pd.concat([columns[p] for p in kept], axis=1) if kept else pd.DataFrame()


def _evident(texts: dict[int, list[str]], possible: dict[int, set[str]]) -> set[str]:
    """The marks that the file shows; both, if a stray column would outvote the rest."""
    sure = [min(marks) for marks in possible.values() if len(marks) == 1]
    pointed = sum(
        len(possible[place]) == 2 and any("." in cell for cell in cells)
        for place, cells in texts.items()
    )
    return {".", ","} if 0 < sure.count(",") < pointed else set(sure)


def _remarks(name: object, values: dict[str, float], mark: str) -> Iterator[str]:
    if mark == "," and any("," in cell for cell in values):
        yield DECIMAL_COMMAS
    for cell, value in values.items():
        plain = cell.strip().translate(str.maketrans(",.", ".,") if mark == "," else {})
        if not NUMBER.fullmatch(plain):
            yield f"In column {name!r}, {cell!r} was read as {value:.15g}, and so on."
            return


def _numerals(column: pd.Series) -> list[str] | None:
    """The column's distinct texts, if it holds nothing but numbers and gaps."""
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
        return None
    cells = []
    try:
        distinct = column.dropna().unique()
    except TypeError:  # lists, as in JSON
        return None
    for cell in distinct:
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


def _with_values(column: pd.Series, values: dict[str, float]) -> pd.Series:
    return column.map(
        lambda cell: values.get(cell, np.nan) if isinstance(cell, str) else cell
    ).astype(float)
