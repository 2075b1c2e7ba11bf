"""The printed summary of several questions about one table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from pcbridge._findings.wording import Spelling
from pcbridge._report.text import basis, effect, subgroups
from pcbridge._report.text.answer import estimate_or_range, sets_disagree
from pcbridge._report.text.assumptions import assumptions
from pcbridge._report.text.data_handling import data_handling
from pcbridge._report.text.findings import worded_notes, worded_warnings
from pcbridge._report.text.layout import bullets, warning_lines, wrap
from pcbridge._report.text.phrases import confidence, set_label, spans
from pcbridge._report.text.summary import MAIN_ASSUMPTIONS, where_the_rest_is
from pcbridge._result.record import Record
from pcbridge._result.tables import Difference

SEPARATE_QUESTIONS = (
    "Each interval holds its level for its own question. They are not adjusted for "
    "multiple comparisons, so the chance that one of them misses is higher."
)
_ONE_UNIT = "Where no two levels are named, the effect is that of one unit more."
_RANGES = "A range of estimates means that the plausible adjustment sets disagree."
_ESTIMATE_WIDTH = 8  # characters


def overview(
    records: Sequence[Record],
    differences: Sequence[Difference],
    spelling: Spelling,
    *,
    in_detail: bool = False,
) -> str:
    """The first question speaks for all on the data, assumptions and settings."""
    first = records[0]
    blocks = [_heading(records), "\n".join(_answer_lines(records, spelling))]
    if differences:
        lines = [
            "{}  {}  ({})".format(*subgroups.cells(d, records)) for d in differences
        ]
        blocks.append("\n".join([f"{subgroups.heading(first)}:", *lines]))
    remarks = [SEPARATE_QUESTIONS]
    if any(map(sets_disagree, records)):
        remarks.insert(0, _RANGES)
    if not all(record.target.contrast for record in records):
        remarks.insert(0, _ONE_UNIT)
    notes = list(
        dict.fromkeys(n for one in records for n in worded_notes(one, spelling))
    )
    if not in_detail:
        remarks.append(f"They assume that {MAIN_ASSUMPTIONS}.")
        last = f"{basis.settings_line(first)} {where_the_rest_is(len(notes), spelling)}"
        return "\n\n".join([*blocks, wrap(" ".join(remarks)), wrap(last)])

    rows = f"The first rests on {first.data.n:,} rows."
    blocks += [
        wrap(" ".join(remarks)),
        bullets([rows, *basis.remarks(first), *data_handling(first)]),
        "They assume:\n" + bullets(assumptions(first)),
        basis.settings_line(first),
    ]
    if notes:
        blocks.append("Notes:\n" + bullets(notes))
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
    labels = [effect.row_label(record) for record in records]
    label_width = max(map(len, labels))
    estimates = [estimate_or_range(record) for record in records]
    width = max(_ESTIMATE_WIDTH, *map(len, estimates))
    for label, estimate, record in zip(labels, estimates, records):
        ends = spans(record.answer.intervals, record)
        yield f"{label:<{label_width}}  {estimate:>{width}}  ({ends})"
        yield from warning_lines(worded_warnings(record, spelling), indent="    ")
