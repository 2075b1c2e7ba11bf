"""Text whose cells are separated by commas, tabs, semicolons, bars or spaces."""

from __future__ import annotations

import re
from dataclasses import replace

from pcbridge._common import limits
from pcbridge._errors import InputError, TooLarge
from pcbridge._files.delimited_cells import read_cells
from pcbridge._files.headers import SAMPLE_ROWS
from pcbridge._files.margins import assemble
from pcbridge._files.reading import Reading
from pcbridge._files.separators import Layout, find_layout, refuse_ragged
from pcbridge._files.source import ReadOptions
from pcbridge._findings.finding import Findings, Remedy, note

# A first line such as sep=; tells Excel the separator.
_SEPARATOR_HINT = re.compile(r'"?sep=(?P<separator>.)"?.*')
_BARE_SEPARATORS = re.compile(r'^[ \t,;|"]+$', re.MULTILINE)
_FRACTION = re.compile(r"-?\d*[.,]\d+")
_MARK_BETWEEN_DIGITS = re.compile(r"\d[.,]\d")
_POINT_BEFORE_THREE_DIGITS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def read_delimited(text: str, options: ReadOptions) -> Reading:
    separator = options.separator
    if hint := _SEPARATOR_HINT.match(text):
        separator = separator or hint["separator"]
        text = text[hint.end() :]
    _check_separator(separator)
    text = _BARE_SEPARATORS.sub(_emptied, text)
    _check_length(text)

    layout = find_layout(text, separator, options.header)
    refuse_ragged(layout)
    names = _column_names(layout)
    cells = read_cells(text, layout, names, options)
    findings = (
        *_skipped_lines(layout),
        *cells.findings,
        *_doubtful_points(layout, names, options),
    )
    table = assemble(names, Reading(frame=cells.frame, findings=findings))
    rows = table.frame.index
    coded_gaps = {name: flags[rows] for name, flags in cells.coded_gaps.items()}
    return replace(table, coded_gaps=coded_gaps)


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


def _doubtful_points(
    layout: Layout, names: list[str], options: ReadOptions
) -> Findings:
    """Semicolons come from countries that write a thousand as 1.000."""
    if layout.separator != ";" or options.decimal is not None:
        return ()
    marked = [
        (place, cell)
        for cells in layout.data_rows.values()
        for place, cell in enumerate(cells)
        if _MARK_BETWEEN_DIGITS.search(cell)
    ]
    all_doubtful = all(_POINT_BEFORE_THREE_DIGITS.fullmatch(cell) for _, cell in marked)
    if not marked or not all_doubtful:
        return ()
    place, cell = marked[0]
    name = names[min(place, len(names) - 1)]
    doubt = note(
        f"In column {name!r}, the point in {cell!r} was read as a decimal mark.",
        Remedy(
            "If it marks thousands, say that the decimal mark is a comma", decimal=","
        ),
    )
    return (doubt,)
