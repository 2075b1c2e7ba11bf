"""Where a table ends: its empty columns, and the remarks and summaries below it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import pandas as pd

from pcbridge._data.columns import MISSING
from pcbridge._errors import InputError
from pcbridge._files.numerals import is_numeral
from pcbridge._files.reading import Reading
from pcbridge._findings.finding import Finding, Remedy, note

_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|mean|average|median|sd|std)\b", re.IGNORECASE
)
_MOST_WORDINGS = 2
_ROWS_OF_A_GLANCE = 50
_LAST_ROWS = 6  # where summaries are looked for


def assemble(header: Sequence[str], body: Reading) -> Reading:
    """The named table, without empty margins or the remarks below it.

    `body` holds the cells below the header, in columns that have no names yet.
    """
    names = [unicodedata.normalize("NFC", cell).strip() for cell in header]
    reading = _drop_wordings(_drop_remarks(body))
    places = _columns_of_the_table(names, reading.frame)
    frame = reading.frame.iloc[:, places].copy()
    frame.columns = pd.Index([names[place] for place in places], dtype=object)
    _refuse_summaries(frame)
    return reading.with_frame(frame)


def _drop_remarks(body: Reading) -> Reading:
    cells = body.frame
    findings: list[Finding] = []
    while len(cells):
        remark = _remark_in_last_row(cells)
        if remark is None:
            return body.with_frame(cells).with_findings(*findings)
        findings.append(note(f"A remark below the table was skipped: {remark!r}."))
        cells = cells.iloc[:-1]
    raise InputError("The file has column names, but no rows below them.")


def _remark_in_last_row(cells: pd.DataFrame) -> str | None:
    """A remark is a lone text. One that its column repeats is a value."""
    (filled,) = cells.iloc[-1].notna().to_numpy().nonzero()
    if len(filled) != 1:
        return None
    column = cells.iloc[:, filled.item()]
    text = str(column.iloc[-1]).strip()
    return None if is_numeral(text) or (column == text).sum() > 1 else text


def _drop_wordings(body: Reading) -> Reading:
    """Survey tools put each question's wording, and more, in rows below the names."""
    cells = body.frame
    below = cells.iloc[_MOST_WORDINGS : _MOST_WORDINGS + _ROWS_OF_A_GLANCE]
    numeric = [k for k in range(cells.shape[1]) if _holds_numerals(below.iloc[:, k])]
    skipped = 0
    while len(numeric) > 1 and skipped < _MOST_WORDINGS:
        row = cells.iloc[skipped, numeric]
        if row.isna().any() or any(
            is_numeral(str(c)) or str(c).strip() in MISSING for c in row
        ):
            break
        if row.nunique() == 1:  # such as "refused" in every column
            break
        skipped += 1
    if not skipped:
        return body
    rows = "The row" if skipped == 1 else f"The {skipped} rows"
    seen = f"{rows} below the names, of wording and not data, had to be skipped."
    return body.with_frame(cells.iloc[skipped:].infer_objects()).with_findings(
        note(seen)
    )


def _holds_numerals(column: pd.Series) -> bool:
    texts = set(column.dropna().astype(str).str.strip()) - MISSING
    return bool(texts) and all(map(is_numeral, texts))


def _columns_of_the_table(names: list[str], cells: pd.DataFrame) -> list[int]:
    """The positions of the columns that have a name or a value."""
    is_empty = [column.isna().all() for _, column in cells.items()]
    width = len(is_empty)
    while width > len(names) and is_empty[width - 1]:
        width -= 1
    if width > len(names) or any(names[width:]):
        raise InputError(
            f"The header has {len(names)} names, but the rows have {width} cells.",
            Remedy("Name every column, and quote cells that hold the separator"),
            Remedy("Or name the separator", separator=...),
            Remedy("Or say which row has the names", header=...),
        )
    places = [place for place in range(width) if names[place] or not is_empty[place]]
    # The first column needs no name, since it may hold row names.
    for place in places[1:]:
        if not names[place]:
            raise InputError(f"Column {place + 1} has no name. Name it, or delete it.")
    return places


def _refuse_summaries(frame: pd.DataFrame) -> None:
    """A word such as "Total" stands in the first column, or beside the row names."""
    leading_columns = 1 if frame.columns[0] else 2
    for _, column in frame.iloc[:, :leading_columns].items():
        for cell in column.tail(_LAST_ROWS):
            names_a_summary = isinstance(cell, str) and _SUMMARY.match(cell.strip())
            if names_a_summary and (column == cell).sum() == 1:
                raise InputError(
                    f"A row near the end holds {cell!r}, so it may be a summary "
                    "and not data. Delete it, or rename it."
                )
