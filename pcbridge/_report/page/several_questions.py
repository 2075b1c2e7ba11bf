"""The report on several questions about one table, and their view in a notebook."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from pcbridge._findings.wording import Spelling
from pcbridge._report.labels import labelled
from pcbridge._report.page import markup, one_question, tables
from pcbridge._report.page.markup import Section
from pcbridge._report.pictures import catalogue
from pcbridge._report.text import overview
from pcbridge._report.text.answer import estimate_or_range
from pcbridge._report.text.effect import row_label
from pcbridge._report.text.phrases import confidence, spans, worded_warnings
from pcbridge._result.ranking import shown
from pcbridge._result.record import Difference, Record


def report(
    records: Sequence[Record], differences: Sequence[Difference], spelling: Spelling
) -> str:
    """A self-contained page: all the answers, and then a section for each question."""
    top = [labelled(record) for record in shown(records)]
    forest_plot = markup.picture(
        functools.partial(catalogue.draw_several, top, managed=False),
        caption="Each question's estimate and confidence set.",
    )
    opening = (
        _answers(records, top, spelling)
        + _differences(differences, records)
        + forest_plot
    )
    sections = [
        Section(
            heading=row_label(record),
            body=one_question.notebook_view(record, spelling) + tables.outcome(record),
        )
        for record in top
    ]
    sections.append(
        Section("What was read for the first", tables.columns(records[0].data))
    )
    sections.append(Section("To repeat the first", tables.settings(records[0])))
    return markup.document(f"Effects for {len(records)} questions", opening, sections)


def notebook_view(
    records: Sequence[Record], differences: Sequence[Difference], spelling: Spelling
) -> str:
    answers = _answers(records, shown(records), spelling)
    answers += _differences(differences, records)
    return f"<div>{answers}{one_question.assumptions_list(records[0])}</div>"


def _differences(differences: Sequence[Difference], records: Sequence[Record]) -> str:
    if not differences:
        return ""
    first = records[0]
    header = [overview.heading(first), "Estimate", f"{confidence(first)} set"]
    differences = overview.at_some_points(differences, records)
    rows = [overview.cells(difference, records) for difference in differences]
    return markup.table(header, rows, "numbers")


def _answers(
    records: Sequence[Record], top: Sequence[Record], spelling: Spelling
) -> str:
    """A table with a row for each of the `top` ones, and the warnings under it."""
    for_all = overview.shared_warnings(records, spelling)
    warnings = for_all + [
        f"{row_label(record)}: {warning}"
        for record in top
        for warning in worded_warnings(record, spelling)
        if warning not in for_all
    ]
    header = [
        "Question",
        "Estimate",
        f"{confidence(records[0])} set",
        "Warning" if warnings else "",
    ]
    return (
        markup.table(header, map(_answer_row, overview.rows_of(top)), "numbers")
        + markup.warning_boxes(warnings)
        + markup.paragraph(" ".join(overview.how_to_read(records)))
    )


def _answer_row(record: Record) -> list[str]:
    return [
        row_label(record),
        estimate_or_range(record),
        spans(record.answer.intervals, record),
        "see below" if record.warnings else "",
    ]
