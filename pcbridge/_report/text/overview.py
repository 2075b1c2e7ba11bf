"""The printed summary of several questions about one table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from pcbridge._findings.wording import Spelling
from pcbridge._report.text import basis, effect
from pcbridge._report.text.answer import estimate_or_range, sets_disagree
from pcbridge._report.text.assumptions import assumptions
from pcbridge._report.text.data_handling import data_handling
from pcbridge._report.text.findings import worded_notes, worded_warnings
from pcbridge._report.text.layout import bullets, warning_lines, wrap
from pcbridge._report.text.phrases import confidence, set_label, spans
from pcbridge._result.record import Record

SEPARATE_QUESTIONS = (
    "Each interval holds its level for its own question. They are not adjusted for "
    "multiple comparisons, so the chance that one of them misses is higher."
)
_ONE_UNIT = "Where no two levels are named, the effect is that of one unit more."
_RANGES = "A range of estimates means that the plausible adjustment sets disagree."
_ESTIMATE_WIDTH = 8  # characters


def overview(
    records: Sequence[Record], spelling: Spelling, *, with_notes: bool = True
) -> str:
    """The first question speaks for all on the data, assumptions and settings."""
    first = records[0]
    rows = f"They rest on {first.data.n:,} rows."
    ranges = [_RANGES] if any(map(sets_disagree, records)) else []
    blocks = [
        _heading(records),
        "\n".join(_answer_lines(records, spelling)),
        wrap(" ".join([_ONE_UNIT, *ranges, SEPARATE_QUESTIONS])),
        bullets([rows, *basis.remarks(first), *data_handling(first)]),
        "They assume:\n" + bullets(assumptions(first)),
        basis.settings_line(first),
    ]
    notes = [note for record in records for note in worded_notes(record, spelling)]
    if with_notes and notes:
        blocks.append("Notes:\n" + bullets(dict.fromkeys(notes)))
    return "\n\n".join(blocks)


def _heading(records: Sequence[Record]) -> str:
    first = records[0]
    measures = dict.fromkeys(effect.measure(record.target) for record in records)
    kinds = set_label(measures)
    if first.target.among == "exposed":
        kinds += " among the exposed"
    return f"Estimates ({kinds}), with {confidence(first)} sets:"


def _answer_lines(records: Sequence[Record], spelling: Spelling) -> Iterator[str]:
    """A line for each question, in aligned columns, with its warnings under it."""
    labels = [effect.question_label(record.target) for record in records]
    label_width = max(map(len, labels))
    estimates = [estimate_or_range(record) for record in records]
    width = max(_ESTIMATE_WIDTH, *map(len, estimates))
    for label, estimate, record in zip(labels, estimates, records):
        ends = spans(record.answer.intervals, record)
        yield f"{label:<{label_width}}  {estimate:>{width}}  ({ends})"
        yield from warning_lines(worded_warnings(record, spelling), indent="    ")
