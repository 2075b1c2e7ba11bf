"""Text whose cells are separated by commas, tabs, semicolons, bars or spaces."""

from __future__ import annotations

import io
import re
import warnings
from typing import Any

import pandas as pd

from pcbridge._common import limits
from pcbridge._common.extras import release_of
from pcbridge._data.columns import MISSING
from pcbridge._errors import InputError, TooLarge
from pcbridge._files.labels import keep_as_levels
from pcbridge._files.layout import SAMPLE, assemble
from pcbridge._files.numerals import DECIMAL_COMMAS, decimal_marks
from pcbridge._files.separators import find_layout, refuse_ragged
from pcbridge._files.source import Source

_QUOTED_NA = (
    "\ue000NA"  # with a private-use character, so that pandas takes it for text
)
_HINT = re.compile(r'"?sep=(.)"?.*')  # a first line that Excel understands


def read_delimited(source: Source) -> pd.DataFrame:
    text, separator, header, notes = (
        source.text,
        source.separator,
        source.header,
        source.notes,
    )
    if hint := _HINT.match(text):
        separator, text = separator or hint[1], text[hint.end() :]
    if separator is not None and (len(separator) != 1 or not separator.isascii()):
        raise InputError(f"separator must be one ASCII character, not {separator!r}.")
    # Rows of bare separators become empty lines, so that line numbers still hold.
    text = re.sub(r'^[ \t,;|"]+$', _unless_quoting, text, flags=re.MULTILINE)
    if text.count("\n") > limits.ROWS + SAMPLE:
        raise TooLarge(f"The file has over {limits.ROWS:,} rows. Take a sample.")
    separator, rows, header = find_layout(text, separator, header)
    if header != min(rows):
        notes.append(f"The names are on line {header}; the lines above were skipped.")
    below = [cells for number, cells in rows.items() if number > header]
    refuse_ragged(rows, header)
    start = sum(len(line) + 1 for line in text.split("\n", header)[:header])
    gaps = MISSING if source.na_values is None else frozenset(["", *source.na_values])
    content, quoted = "\n" * header + text[start:], 0
    if source.na_values is None and '"NA"' in content:
        edge = re.escape(separator)
        cell = rf'(?m)(?<![^\n{edge} ])"NA"(?= *({edge}|$))'
        content, quoted = re.subn(cell, _QUOTED_NA, content)
    names = _names(rows[header], below)
    body = _read_body(content.encode(), separator, below, source.decimal, gaps, notes)
    if places := [
        p for p, name in enumerate(names) if name in source.as_text and p in body
    ]:
        body[places] = _read(
            content.encode(), separator, body.shape[1], gaps, dtype=str
        )[places]
    if separator == ";" and source.decimal is None:
        notes += _doubtful_points(names, below)
    return assemble(names, _restore_quoted(body) if quoted else body, notes)


def _doubtful_points(names: list[str], rows: list[list[str]]) -> list[str]:
    """Semicolons come from countries that write a thousand as 1.000."""
    marked = [
        (p, cell)
        for cells in rows
        for p, cell in enumerate(cells)
        if re.search(r"\d[.,]\d", cell)
    ]
    if not marked or not all(
        re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", c) for _, c in marked
    ):
        return []
    place, cell = marked[0]
    return [
        f"In column {names[min(place, len(names) - 1)]!r}, the point in {cell!r} was "
        "read as a decimal mark. If it marks thousands, say that the decimal mark is a "
        "comma with decimal= (--decimal)."
    ]


def _restore_quoted(body: pd.DataFrame) -> pd.DataFrame:
    """A quoted "NA" is a level, unless the file has one among numbers too."""
    texts = {
        place: column for place, column in body.items() if column.dtype.kind == "O"
    }
    marked = {
        p: c.mask(c == _QUOTED_NA, "NA")
        for p, c in texts.items()
        if (c == _QUOTED_NA).any()
    }
    levels = {
        place: keep_as_levels(c, frozenset(["NA"])) for place, c in marked.items()
    }
    among_numbers = any(levels[place] is marked[place] for place in marked)
    for place, column in marked.items():
        body[place] = column.mask(column == "NA") if among_numbers else levels[place]
    return body


def _names(header: list[str], below: list[list[str]]) -> list[str]:
    """The names, without numpy's '#', and with a blank over write.table's row names."""
    if header[0].startswith("# "):
        return [header[0][2:], *header[1:]]
    if header[0] == "#" and below and len(header) > len(below[0]):
        return header[1:]
    longer = [cells for cells in below if len(cells) == len(header) + 1 and cells[-1]]
    fractions = any(re.fullmatch(r"-?\d*[.,]\d+", cells[0]) for cells in below)
    return ["", *header] if 2 * len(longer) > len(below) and not fractions else header


def _read_body(
    content: bytes,
    separator: str,
    sample: list,
    decimal: str | None,
    gaps: frozenset[str],
    notes: list[str],
) -> pd.DataFrame:
    width = max(map(len, sample), default=1)
    options: dict[str, Any] = {"dtype": str} if decimal == "," else {}
    if decimal != "." and _has_plain_decimal_commas(content, separator, sample):
        options = {"decimal": ","}
        notes.append(DECIMAL_COMMAS)
    body = _read(content, separator, width, gaps, **options)
    texts = [
        text
        for _, column in body.items()
        if column.dtype.kind == "O"
        for text in column.unique()
        if isinstance(text, str)
    ]
    for text in texts:
        if "\n" in text and text.count(separator) >= width - 1 and separator != " ":
            raise InputError(
                f"A quotation mark is left open, and the cell {text[:30]!r}... "
                "swallows the rows after it. Close the quotation, or remove the mark."
            )
    if not options and any(re.search(r"\d,\d", text) for text in texts):
        return _read(
            content, separator, width, gaps, dtype=str
        )  # 1.234 may then mean 1234
    return body


def _has_plain_decimal_commas(content: bytes, separator: str, rows: list) -> bool:
    """The usual European file, which pandas reads much faster than `read_numerals`."""
    if separator == "," or re.search(rb"\.\d|,\d{3},", content):
        return False
    return any(decimal_marks(cell) == {","} for cells in rows for cell in cells)


def _unless_quoting(line: re.Match) -> str:
    return line[0] if line[0].count('"') % 2 else ""


def _exact_parsing(version: str) -> dict[str, str]:
    """From 3.1 on, pandas parses numbers exactly, and warns if it is asked to."""
    return {"float_precision": "round_trip"} if release_of(version) < (3, 1) else {}


def _read(
    content: bytes, sep: str, width: int, gaps: frozenset[str], **options: Any
) -> pd.DataFrame:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            return pd.read_csv(
                io.BytesIO(content),
                sep=r"\s+" if sep == " " else sep,
                header=None,
                names=range(width),
                na_values=list(gaps),
                keep_default_na=False,
                skipinitialspace=True,
                **_exact_parsing(pd.__version__),
                **options,
            )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        cause = str(error).split("C error: ")[-1].strip()
        raise InputError(f"The file is not a regular table: {cause}.") from None
