"""Text whose cells are separated by commas, tabs, semicolons, bars or spaces.

The first rows decide the separator and the header. pandas then parses the cells below.
"""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from pcbridge._common import limits
from pcbridge._common.choices import DecimalMark
from pcbridge._common.extras import release_of
from pcbridge._common.types import Flags, Name
from pcbridge._data.columns import MISSING, NUMBER
from pcbridge._errors import InputError, TooLarge
from pcbridge._files.layout import SAMPLE_ROWS, Rows, assemble, find_header
from pcbridge._files.missing import ONLY_NA, keep_as_levels, may_hold_text
from pcbridge._files.numerals import DECIMAL_COMMAS, decimal_marks
from pcbridge._files.reading import Reading, ReadOptions
from pcbridge._findings.finding import Findings, Remedy, note, warning

# A first line such as sep=; tells Excel the separator.
_SEPARATOR_HINT = re.compile(r'"?sep=(?P<separator>.)"?.*')
_BARE_SEPARATORS = re.compile(r'^[ \t,;|"]+$', re.MULTILINE)
_FRACTION = re.compile(r"-?\d*[.,]\d+")
_MARK_BETWEEN_DIGITS = re.compile(r"\d[.,]\d")
_POINT_BEFORE_THREE_DIGITS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_HUNDREDS = re.compile(r"-?[1-9]\d\d")
_SEVERAL = 3
_SAY_THE_MARK = (
    Remedy("If it does, say that the decimal mark is a comma", decimal=","),
    Remedy("If not, say that it is the point", decimal="."),
)


def read_delimited(text: str, options: ReadOptions) -> Reading:
    separator = options.separator
    if hint := _SEPARATOR_HINT.match(text):
        separator = separator or hint["separator"]
        text = text[hint.end() :]
    _check_separator(separator)
    text = _BARE_SEPARATORS.sub(_emptied, text)
    _check_length(text)

    layout = _find_layout(text, separator, options.header)
    _refuse_ragged(layout)
    names = _column_names(layout)
    cells = _read_cells(text, layout, names, options)
    findings = (*_skipped_lines(layout), *cells.findings)
    table = assemble(names, Reading(frame=cells.frame, findings=findings))
    rows = table.frame.index
    coded_gaps = {name: flags[rows] for name, flags in cells.coded_gaps.items()}
    if options.decimal is None:
        table = _with_doubtful_points(table, layout, names)
    return table.with_coded_gaps(coded_gaps)


def _check_separator(separator: str | None) -> None:
    if separator is not None and (len(separator) != 1 or not separator.isascii()):
        raise InputError(f"separator must be one ASCII character, not {separator!r}.")


def _emptied(line: re.Match[str]) -> str:
    """A line of bare separators is emptied, not removed, so that line numbers hold."""
    opens_or_closes_a_quotation = line[0].count('"') % 2 == 1
    return line[0] if opens_or_closes_a_quotation else ""


def _check_length(text: str) -> None:
    # The lines above the table, of which there may be a sample's worth, are not rows.
    if text.count("\n") > limits.ROWS + SAMPLE_ROWS:
        raise TooLarge(f"The file has over {limits.ROWS:,} rows. Take a sample.")


def _column_names(layout: Layout) -> list[str]:
    """The names, without numpy's '#', and with a blank over write.table's row names."""
    header = layout.header_cells
    rows = list(layout.data_rows.values())
    first_name, *other_names = header
    if first_name.startswith("# "):
        return [first_name.removeprefix("# "), *other_names]
    if first_name == "#" and rows and len(header) > len(rows[0]):
        return other_names
    if _start_with_row_names(rows, len(header)):
        return ["", *header]
    return header


def _start_with_row_names(rows: list[list[str]], name_count: int) -> bool:
    """Whether most rows have one cell too many, and no first cell is a fraction."""
    longer = [cells for cells in rows if len(cells) == name_count + 1 and cells[-1]]
    has_fractions = any(_FRACTION.fullmatch(cells[0]) for cells in rows)
    return 2 * len(longer) > len(rows) and not has_fractions


def _skipped_lines(layout: Layout) -> Findings:
    if layout.header == min(layout.rows):
        return ()
    seen = f"The names are on line {layout.header}; the lines above were skipped."
    return (note(seen),)


def _with_doubtful_points(table: Reading, layout: Layout, names: list[str]) -> Reading:
    """Of the columns in which every point may mark thousands.

    That is a fault if a column's smaller numbers have no point at all. It is a warning
    if the file has no other points, and the semicolons of countries that write 1.000.
    """
    rows = layout.data_rows.values()
    columns = {
        name: [cells[place] for cells in rows if place < len(cells)]
        for place, name in enumerate(names)
    }
    marked = {
        name: found
        for name, cells in columns.items()
        if (found := list(filter(_MARK_BETWEEN_DIGITS.search, cells)))
    }
    if any("," in cell for cells in marked.values() for cell in cells):
        return table  # `read_numerals` weighs the two marks
    doubtful = [
        name
        for name, cells in marked.items()
        if all(map(_POINT_BEFORE_THREE_DIGITS.fullmatch, cells))
    ]
    faults: dict[Name, InputError] = {}
    findings: dict[Name, Findings] = {}
    for name in doubtful:
        seen = (
            f"In column {name!r}, the point in {marked[name][0]!r} may mark thousands."
        )
        if _has_plain_hundreds(columns[name]):
            faults[name] = InputError(seen, *_SAY_THE_MARK)
        elif layout.separator == ";" and len(doubtful) == len(marked):
            taken = f"{seen} It was read as a decimal mark."
            findings[name] = (warning(taken, *_SAY_THE_MARK),)
    return replace(table, column_faults=faults, column_findings=findings)


def _has_plain_hundreds(cells: list[str]) -> bool:
    """Whether several are like 780, beside several like 1.250."""
    plain = sum(map(bool, map(_HUNDREDS.fullmatch, cells)))
    return min(plain, sum("." in cell for cell in cells)) >= _SEVERAL


# The separator and the header.

# Those that are least likely to stand inside a cell are tried first.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SAMPLE_CHARACTERS = 2**24
_SAMPLE_CELLS = 200_000
_FEWEST_ROWS = 20  # in the sample of a wide table
_LEAST_EVEN_SHARE = 0.9  # of the rows below the header


@dataclass(frozen=True)
class Layout:
    """How a text is split into a table."""

    separator: str
    rows: Rows  # the first ones only, from the top of the text
    header: int  # the number of the line that holds the names

    @property
    def header_cells(self) -> list[str]:
        return self.rows[self.header]

    @property
    def data_rows(self) -> Rows:
        return {line: cells for line, cells in self.rows.items() if line > self.header}


class _Failure(NamedTuple):
    """Why a separator gave no table."""

    even_rows: int  # how many rows had the usual width
    error: InputError


def _find_layout(text: str, separator: str | None, header: int | None) -> Layout:
    """The first separator that gives even rows under a header.

    If none does, the error is that of the separator whose rows were the most even.
    """
    failures = []
    for candidate in _SEPARATORS if separator is None else (separator,):
        rows = _split_rows(text, candidate)
        # In a tie, the width of the last rows wins, since titles stand at the top.
        widths = Counter(len(cells) for cells in reversed(rows.values()))
        usual_width, even_rows = widths.most_common(1)[0]
        if usual_width == 1:
            continue
        try:
            line = header or find_header(rows)
        except InputError as error:
            failures.append(_Failure(even_rows=even_rows, error=error))
            continue
        if line not in rows:
            raise InputError(f"Line {line} holds no names.")
        layout = Layout(separator=candidate, rows=rows, header=line)
        if _is_even(layout, usual_width):
            return layout
        try:
            _refuse_ragged(layout)
        except InputError as error:
            failures.append(_Failure(even_rows=even_rows, error=error))
    if failures:
        raise max(failures, key=lambda failure: failure.even_rows).error
    raise InputError(
        "No table of two or more columns was found in the file.",
        Remedy("If its separator is unusual, name it", separator=...),
    )


def _refuse_ragged(layout: Layout) -> None:
    """A row of another width has lost or gained a cell, and nobody can tell which."""
    header_width = len(layout.header_cells)
    widths = Counter([header_width, *map(len, layout.data_rows.values())])
    usual_width, _ = widths.most_common(1)[0]
    for line, cells in layout.data_rows.items():
        # A row of one cell may be a remark, and extra cells that are empty do no harm.
        is_short = 1 < len(cells) < min(usual_width, header_width)
        is_long = any(cells[usual_width:])
        if is_short or is_long:
            raise InputError(
                f"Line {line} has {len(cells)} cells, where others have {usual_width}. "
                "Correct it, and quote cells that hold the separator."
            )


def _split_rows(text: str, separator: str) -> Rows:
    """The first rows that are not empty, by the number of the line that ends them."""
    end_of_a_line = text.find("\n", _SAMPLE_CHARACTERS) + 1
    lines: Iterable[str] = io.StringIO(text[: end_of_a_line or len(text)])
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: Rows = {}
    try:
        for cells in reader:
            stripped = [cell.strip() for cell in cells]
            if any(stripped):
                rows[reader.line_num] = stripped
            has_enough = len(rows) * len(cells) > _SAMPLE_CELLS
            if len(rows) == SAMPLE_ROWS or (has_enough and len(rows) >= _FEWEST_ROWS):
                break
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} cannot be read: {error}.") from None
    if not rows:
        raise InputError("The file is empty.")
    return rows


def _is_even(layout: Layout, usual_width: int) -> bool:
    """One more row may be uneven than the share allows, for a short table's remark."""
    widths = [len(cells) for cells in layout.data_rows.values()]
    least_even_rows = _LEAST_EVEN_SHARE * len(widths) - 1
    return widths.count(usual_width) >= least_even_rows and len(layout.header_cells) > 1


# The cells below the header.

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


def _read_cells(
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
        gaps=_texts_for_gaps(options.na_values),
    )
    reading = _read_body(body, layout, options.decimal)
    places = dict(enumerate(names[: body.width]))
    if as_text := [place for place in places if places[place] in options.text_columns]:
        texts = _parse_cells(body, as_text=True)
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
    texts = _parse_cells(replace(body, gaps=frozenset()), as_text=True)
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


def _texts_for_gaps(na_values: tuple[str, ...] | None) -> frozenset[str]:
    """Codes that are numbers are taken out later, when they can be told from blanks."""
    if na_values is None:
        return MISSING
    return frozenset(["", *(code for code in na_values if not NUMBER.fullmatch(code))])


def _read_body(body: _Body, layout: Layout, decimal: DecimalMark | None) -> Reading:
    """pandas reads the numbers where that is safe. The others are left as text."""
    if decimal != "." and _has_plain_decimal_commas(body, layout):
        cells = _parse_cells(body, decimal=",")
        _refuse_open_quotation(_distinct_texts(cells), body)
        return Reading(frame=cells, findings=(DECIMAL_COMMAS,))

    as_text = decimal == ","
    cells = _parse_cells(body, as_text=as_text)
    texts = _distinct_texts(cells)
    _refuse_open_quotation(texts, body)
    if not as_text and any(_COMMA_BETWEEN_DIGITS.search(text) for text in texts):
        # The comma may be the decimal mark, and then 1.234 means 1234.
        cells = _parse_cells(body, as_text=True)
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


def _parse_cells(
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
