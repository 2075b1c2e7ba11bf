"""Numbers as people write them: decimal commas, grouped digits, a unit's sign."""

from __future__ import annotations

import re

from pcbridge._common.choices import DecimalMark
from pcbridge._data.columns import NUMBER
from pcbridge._findings.finding import note

DECIMAL_COMMAS = note("Commas in numbers were read as decimal marks.")
BOTH_MARKS: frozenset[DecimalMark] = frozenset([".", ","])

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
        return set(BOTH_MARKS)
    return {mark for mark, numeral in _NUMERAL.items() if numeral.fullmatch(text)}


def value_of(cell: str, mark: DecimalMark) -> float:
    """The number in a cell that is a numeral under this decimal mark."""
    digits = _GROUP_MARK[mark].sub("", _plain(cell))
    return float(digits.replace(",", "."))


def unit_of(cell: str) -> str:
    """The cell's signs for a currency or for per cent; empty if it has none."""
    return "".join(character for character in cell if character in _UNIT_SIGNS)


def is_bare_number(cell: str, mark: DecimalMark) -> bool:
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
