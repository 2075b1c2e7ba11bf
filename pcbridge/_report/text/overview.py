"""The printed summary of several questions about one table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from pcbridge._common.digits import written
from pcbridge._findings.wording import Spelling, worded
from pcbridge._report.text import basis, effect
from pcbridge._report.text.answer import estimate_or_range, has_no_one_estimate
from pcbridge._report.text.assumptions import assumptions
from pcbridge._report.text.basis import data_handling
from pcbridge._report.text.phrases import (
    bullets,
    confidence,
    set_label,
    spans,
    warning_lines,
    worded_warnings,
    wrap,
)
from pcbridge._report.text.summary import (
    main_assumptions,
    where_the_rest_is,
    with_notes,
)
from pcbridge._result.ranking import shown
from pcbridge._result.record import Difference, Record, Target

_SEPARATE_QUESTIONS = (
    "Each interval holds its level for its own question. They are not adjusted for "
    "multiple comparisons, so the chance that one of them misses is higher."
)
_OPEN_DIRECTIONS = (
    "Where the direction is unknown, a set holds no effect if the outcome may not "
    "follow the exposure."
)
_ONE_UNIT = "Where no two levels are named, the effect is that of one unit more."
_RANGES = "A range of estimates means that no one adjustment set gives the answer."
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
    remarks = how_to_read(records)
    for_all = shared_warnings(records, spelling)
    opening = "\n".join([_heading(records), *warning_lines(for_all)])
    records = shown(records)
    blocks = [opening, "\n".join(_answer_lines(records, for_all, spelling))]
    differences = at_some_points(differences, records)
    if differences:
        lines = ["{}  {}  ({})".format(*cells(d, records)) for d in differences]
        blocks.append("\n".join([f"{heading(first)}:", *lines]))
    if any(map(has_no_one_estimate, rows_of(records))):
        remarks.insert(0, _RANGES)
    if any(is_per_unit(record.target) for record in records):
        remarks.insert(0, _ONE_UNIT)
    if not in_detail:
        remarks.append(f"They assume that {main_assumptions(first)}.")
        last = f"{basis.settings_line(first)} {where_the_rest_is(spelling)}"
        return "\n\n".join([*blocks, wrap(" ".join(remarks)), wrap(last)])

    rows = f"The first rests on {first.data.n:,} rows."
    blocks += [
        wrap(" ".join(remarks)),
        bullets([rows, *basis.remarks(first), *data_handling(first)]),
        "They assume:\n" + bullets(assumptions(first)),
        basis.settings_line(first),
    ]
    return with_notes("\n\n".join(blocks), records, spelling)


def how_to_read(records: Sequence[Record]) -> list[str]:
    """Sentences on which of them are shown, and on what their level means."""
    first = records[0]
    sentences = []
    if len(shown(records)) < len(records):
        clear = sum(
            any(one.target.null not in answer for answer in one.answers)
            for one in records
        )
        sentences.append(
            f"These are the {len(shown(records))} of {len(records):,} questions whose "
            f"nearest end is furthest from no effect. Sets that exclude it: {clear:,}. "
            "The table of results has every one."
        )
    if any(record.target.direction == "unknown" for record in records):
        sentences.append(_OPEN_DIRECTIONS)
    if first.target.curve:
        sentences.append(
            f"The effects are {effect.estimand_label(first.target)}. The table of "
            "results has every point, with each curve's band."
        )
    if first.target.together == 1:
        return [*sentences, _SEPARATE_QUESTIONS]
    together = f"The level holds for all {first.target.together:,} intervals together."
    return [*sentences, together]


def shared_warnings(records: Sequence[Record], spelling: Spelling) -> list[str]:
    """Those that all of several questions have, and that are given once."""
    first, *others = records
    shared = [w for w in first.warnings if all(w in one.warnings for one in others)]
    return [worded(warning, spelling) for warning in shared] if others else []


def rows_of(records: Sequence[Record]) -> list[Record]:
    """One for each question, or for each of a few points of its curve."""
    return [row for record in records for row in record.some_quantities()]


def is_per_unit(target: Target) -> bool:
    return not (target.contrast or (target.curve and target.curve.kind == "dose"))


def _heading(records: Sequence[Record]) -> str:
    first = records[0]
    measures = dict.fromkeys(effect.measure(record.target) for record in records)
    kinds = set_label(measures)
    if first.target.among == "exposed":
        kinds += " among the exposed"
    return f"Estimates ({kinds}), with {confidence(first)} sets:"


def _answer_lines(
    records: Sequence[Record], for_all: Sequence[str], spelling: Spelling
) -> Iterator[str]:
    """A line for each question, in aligned columns, with its warnings under it."""
    rows = rows_of(records)
    label_width = max(len(effect.row_label(row)) for row in rows)
    width = max(_ESTIMATE_WIDTH, *(len(estimate_or_range(row)) for row in rows))
    for record in records:
        for row in record.some_quantities():
            label, estimate = effect.row_label(row), estimate_or_range(row)
            ends = spans(row.answer.intervals, row)
            yield f"{label:<{label_width}}  {estimate:>{width}}  ({ends})"
        own = [w for w in worded_warnings(record, spelling) if w not in for_all]
        yield from warning_lines(own, indent="    ")


# Words for the differences between subgroups.


def at_some_points(
    differences: Sequence[Difference], records: Sequence[Record]
) -> list[Difference]:
    """Of curves, only those at the points that are shown."""
    points = {None, *(row.answer.quantity for row in rows_of(records))}
    return [one for one in differences if one.point in points]


def heading(first: Record) -> str:
    kind = "Ratios" if first.target.null else "Differences"
    return f"{kind} of the effects between subgroups"


def cells(difference: Difference, records: Sequence[Record]) -> tuple[str, str, str]:
    """What is compared, the estimate, and its confidence set."""
    is_ratio = bool(records[0].target.null)
    width = max(high - low for low, high in difference.intervals)
    labels = dict(records[0].data.variable_labels)
    exposure, outcome, *level = (labels.get(n, n) for n in difference.question)
    cause = f"{exposure} = {level[0]}" if level else exposure
    by = labels.get(difference.by, difference.by)
    where = "" if difference.point is None else f", at {difference.point:g}"
    pieces = (
        f"{written(low, width, is_ratio)} to {written(high, width, is_ratio)}"
        for low, high in difference.intervals
    )
    return (
        f"{cause} on {outcome}, {by} = {difference.subgroup} against "
        f"{difference.reference}{where}",
        written(difference.estimate, width, is_ratio),
        ", or ".join(pieces),
    )
