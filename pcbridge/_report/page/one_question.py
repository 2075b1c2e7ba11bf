"""The report on one question, and its view in a notebook."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

from pcbridge._findings.wording import Spelling
from pcbridge._report.labels import labelled
from pcbridge._report.page import markup, paper_tables, tables
from pcbridge._report.page.markup import (
    Illustration,
    Page,
    Part,
    Section,
    Tabulation,
    bullets,
    escaped,
    paragraph,
    paragraphs,
)
from pcbridge._report.pictures import catalogue
from pcbridge._report.pictures.questions import MOST_SHOWN
from pcbridge._report.text import answer, basis, effect, manuscript
from pcbridge._report.text.assumptions import assumptions
from pcbridge._report.text.hidden_confounding import negative_controls, robustness
from pcbridge._report.text.phrases import (
    kind_of_answer,
    span,
    spans,
    worded_notes,
    worded_warnings,
)
from pcbridge._report.text.questions import assumed, best_question, question_label
from pcbridge._report.text.references import references
from pcbridge._report.text.summary import rows_used
from pcbridge._result.record import Record

_MOST_SETS_IN_REPORT = 200
_FEW_SETS = 10


def report(
    record: Record,
    spelling: Spelling,
    *,
    extra: Sequence[str] = (),
    command: str = "",
) -> Page:
    """`extra` are further sentences about the estimate.

    `command` is the line in the shell that ran the analysis.
    """
    how_to_repeat: list[Part] = [markup.code(command), tables.settings(record)]
    asking = list(best_question(record, spelling))  # by name, as a user types it
    record = labelled(record)
    estimates = [*answer.estimates(record), *assumed(record), *asking]
    estimates += [robustness(record), *extra, *negative_controls(record)]
    opening = [_answer_box(record, spelling), bullets(estimates)]
    sections = [
        Section("Notes", [bullets(worded_notes(record, spelling))]),
        Section("What would settle it", _questions(record) if asking else []),
        Section("What was read", tables.columns(record.data)),
        Section("What was left out", paper_tables.flow(record.data)),
        Section("Table 1. The covariates", paper_tables.covariates(record)),
        Section("Table 2. The outcome", paper_tables.outcome(record)),
        Section("Pictures", _pictures(record, catalogue.of_the_answer(record))),
        Section(
            "For a methods section", paragraphs(manuscript.methods_section([record]))
        ),
        Section(
            "For a results section", paragraphs(manuscript.results_section([record]))
        ),
        Section("References", [bullets(references([record]))]),
        Section("What it assumes", [bullets(assumptions(record))]),
        Section("How the interval was made", [bullets(basis.how_it_was_made(record))]),
        Section(
            "Adjustment sets", tables.adjustment_sets(record, _MOST_SETS_IN_REPORT)
        ),
        Section("Missing values", tables.missing_values(record.data)),
        Section("Checks of the search", _pictures(record, catalogue.OF_THE_SEARCH)),
        Section("To repeat it", how_to_repeat),
    ]
    if record.target.estimand:
        return Page(answer.headline(record), opening, sections)
    return Page(effect.title(record.target), opening, sections)


def _questions(record: Record) -> list[Part]:
    own = record.of_the_best_question()
    rows = [
        [question_label(one), span(*one.if_before, record), span(*one.if_after, record)]
        for one in (own.questions or ())[:MOST_SHOWN]
    ]
    about = ""
    if len(record.answers) > 1:
        about = f"The interval of the {effect.name_of_the_part(own)}."
    before = f" {record.target.exposure}" if len(record.target.causes) == 1 else ""
    header = ["Variable", f"If it came before{before}", "If it came after"]
    table = Tabulation(name="questions", header=header, rows=rows, caption=about)
    return [table, *_pictures(record, catalogue.OF_THE_ORDER)]


def _answer_box(record: Record, spelling: Spelling) -> str:
    lines = [
        '<div class="answer">',
        "" if record.target.estimand else _the_answer(record),
        markup.warning_boxes(worded_warnings(record, spelling)),
        paragraph(answer.meaning(record)),
        "</div>",
    ]
    return "\n".join(lines)


def _the_answer(record: Record) -> str:
    estimate = answer.estimate_or_range(record)
    if answer.has_no_one_estimate(record):
        estimate = f"Estimates from {estimate}"
    interval = f"{kind_of_answer(record)} {spans(record.answer.intervals, record)}"
    return f'<p class="range">{escaped(f"{estimate} ({interval})")}</p>'


def _pictures(record: Record, pictures: Mapping[str, catalogue.Picture]) -> list[Part]:
    """Those of the pictures that this analysis has."""
    return [
        Illustration(
            name=kind,
            draw=functools.partial(picture.draw, record, managed=False),
            caption=picture.caption_for([record]),
        )
        for kind, picture in pictures.items()
        if picture.applies(record)
    ]


def a_few_sets(record: Record) -> list[Tabulation]:
    return tables.adjustment_sets(record, _FEW_SETS)


def notebook_view(record: Record, spelling: Spelling) -> str:
    """The summary, with the details folded. It has no pictures, so needs no extra."""
    folded = [
        bullets([robustness(record), *basis.how_it_was_made(record)]),
        assumptions_list(record),
        markup.captioned_bullets("Notes:", worded_notes(record, spelling)),
        markup.as_html(a_few_sets(record)),
        paragraph(basis.settings_line(record)),
    ]
    of_the_order = [*assumed(record), *best_question(record, spelling)]
    parts = [
        f"<p><strong>{escaped(answer.headline(record))}</strong></p>",
        markup.warning_boxes(worded_warnings(record, spelling)),
        paragraph(answer.meaning(record)),
        bullets(
            [
                *answer.estimates(record),
                *of_the_order,
                *negative_controls(record),
                rows_used(record),
            ]
        ),
        f"<details><summary>Details and notes</summary>{''.join(folded)}</details>",
    ]
    return f"<div>{''.join(parts)}</div>"


def assumptions_list(record: Record) -> str:
    return markup.captioned_bullets("It assumes:", assumptions(record))
