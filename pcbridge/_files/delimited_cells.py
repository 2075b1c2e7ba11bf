"""The cells below the header of a delimited text, which pandas parses."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from pcbridge._common.choices import DecimalMark
from pcbridge._common.extras import release_of
from pcbridge._common.types import Flags, Name
from pcbridge._data.columns import MISSING, NUMBER
from pcbridge._errors import InputError
from pcbridge._files.missing import ONLY_NA, keep_as_levels, may_hold_text
from pcbridge._files.numerals import DECIMAL_COMMAS, decimal_marks
from pcbridge._files.reading import Reading
from pcbridge._files.separators import Layout
from pcbridge._files.source import ReadOptions

# pandas cannot tell "NA" from NA. With a private-use character, it is taken for text.
_QUOTED_NA = "\ue000NA"
_COMMA_BETWEEN_DIGITS = re.compile(r"\d,\d")
_POINT_OR_GROUPED_DIGITS = re.compile(rb"\.\d|,\d{3},")
_SHOWN_CHARACTERS = 30  # of a cell, in a message


@dataclass(frozen=True)
class _Body:
    """The text below the header, and what pandas has to know of it."""

    content: bytes
    separator: str
    width: int  # the number of columns
    gaps: frozenset[str]  # the texts that mean "missing"


def read_cells(
    text: str, layout: Layout, names: list[str], options: ReadOptions
) -> Reading:
    """The rows below the header, in columns that are numbered from 0."""
    content = _below_header(text, layout.header)
    quoted_nas = 0
    if options.na_values is None and '"NA"' in content:
        content, quoted_nas = _quoted_na(layout.separator).subn(_QUOTED_NA, content)
    body = _Body(
        content=content.encode(),
        separator=layout.separator,
        width=max(map(len, layout.data_rows.values()), default=1),
        gaps=_gaps(options.na_values),
    )
    reading = _read_body(body, layout, options.decimal)
    places = dict(enumerate(names[: body.width]))
    if as_text := [place for place in places if places[place] in options.text_columns]:
        texts = _parse(body, as_text=True)
        reading = reading.with_columns({place: texts[place] for place in as_text})
    if quoted_nas:
        reading = _restore_quoted_nas(reading)
    return replace(reading, coded_gaps=_coded_gaps(body, places, options))


def _coded_gaps(
    body: _Body, names: Mapping[int, str], options: ReadOptions
) -> dict[Name, Flags]:
    """In the columns to be filled, the user's words that pandas has read as blanks."""
    words = {
        place: body.gaps.intersection(options.words_for_missing(name))
        for place, name in names.items()
        if name in options.to_fill
    }
    if not any(words.values()):
        return {}
    texts = _parse(replace(body, gaps=frozenset()), as_text=True)
    return {names[k]: texts[k].isin(words[k]).to_numpy(bool) for k in words}


def _below_header(text: str, header: int) -> str:
    """The lines down to the header are emptied, so that pandas' line numbers hold."""
    lines_above = text.split("\n", header)[:header]
    start = sum(len(line) + 1 for line in lines_above)
    return "\n" * header + text[start:]


def _quoted_na(separator: str) -> re.Pattern[str]:
    edge = re.escape(separator)
    return re.compile(
        rf"""
        (?<! [^\n{edge} ] )       # at the start of a cell
        "NA"
        (?= [ ]* ({edge} | $) )   # and nothing more is in the cell
        """,
        re.VERBOSE | re.MULTILINE,
    )


def _gaps(na_values: tuple[str, ...] | None) -> frozenset[str]:
    """Codes that are numbers are taken out later, when they can be told from blanks."""
    if na_values is None:
        return MISSING
    return frozenset(["", *(code for code in na_values if not NUMBER.fullmatch(code))])


def _read_body(body: _Body, layout: Layout, decimal: DecimalMark | None) -> Reading:
    """pandas reads the numbers where that is safe. The others are left as text."""
    if decimal != "." and _has_plain_decimal_commas(body, layout):
        cells = _parse(body, decimal=",")
        _refuse_open_quotation(_distinct_texts(cells), body)
        return Reading(frame=cells, findings=(DECIMAL_COMMAS,))

    as_text = decimal == ","
    cells = _parse(body, as_text=as_text)
    texts = _distinct_texts(cells)
    _refuse_open_quotation(texts, body)
    if not as_text and any(_COMMA_BETWEEN_DIGITS.search(text) for text in texts):
        # The comma may be the decimal mark, and then 1.234 means 1234.
        cells = _parse(body, as_text=True)
    return Reading(frame=cells)


def _has_plain_decimal_commas(body: _Body, layout: Layout) -> bool:
    """The usual European file, which pandas reads much faster than `read_numerals`."""
    if body.separator == "," or _POINT_OR_GROUPED_DIGITS.search(body.content):
        return False
    return any(
        decimal_marks(cell) == {","}
        for cells in layout.data_rows.values()
        for cell in cells
    )


def _distinct_texts(cells: pd.DataFrame) -> list[str]:
    return [
        cell
        for _, column in cells.items()
        if may_hold_text(column)
        for cell in column.unique()
        if isinstance(cell, str)
    ]


def _refuse_open_quotation(texts: list[str], body: _Body) -> None:
    """A cell with a line end and a whole row's separators has swallowed a row."""
    if body.separator == " ":  # Any prose has as many spaces.
        return
    for text in texts:
        if "\n" in text and text.count(body.separator) >= body.width - 1:
            raise InputError(
                "A quotation mark is left open, and the cell "
                f"{text[:_SHOWN_CHARACTERS]!r}... swallows the rows after it. Close "
                "the quotation, or remove the mark."
            )


def _restore_quoted_nas(reading: Reading) -> Reading:
    """A quoted "NA" is a level, unless the file has one among numbers too."""
    restored = {
        place: column.mask(column == _QUOTED_NA, "NA")
        for place, column in reading.frame.items()
        if may_hold_text(column) and (column == _QUOTED_NA).any()
    }
    as_levels = {
        place: keep_as_levels(column, ONLY_NA) for place, column in restored.items()
    }
    # A column that is mostly numbers has not become a category.
    is_among_numbers = any(may_hold_text(column) for column in as_levels.values())
    if not is_among_numbers:
        return reading.with_columns(as_levels)
    as_gaps = {place: column.mask(column == "NA") for place, column in restored.items()}
    return reading.with_columns(as_gaps)


def _parse(
    body: _Body, *, as_text: bool = False, decimal: DecimalMark = "."
) -> pd.DataFrame:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            return pd.read_csv(
                io.BytesIO(body.content),
                sep=r"\s+" if body.separator == " " else body.separator,
                header=None,
                names=range(body.width),
                dtype=str if as_text else None,
                decimal=decimal,
                na_values=list(body.gaps),
                keep_default_na=False,
                skipinitialspace=True,
                **_exact_parsing(),
            )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        cause = str(error).split("C error: ")[-1].strip()
        raise InputError(f"The file is not a regular table: {cause}.") from None


def _exact_parsing() -> dict[str, str]:
    """From 3.1 on, pandas parses numbers exactly, and warns if it is asked to."""
    if release_of(pd.__version__) < (3, 1):
        return {"float_precision": "round_trip"}
    return {}
