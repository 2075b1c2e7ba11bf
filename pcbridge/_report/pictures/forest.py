"""The forest plot of several questions about one table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pcbridge._report.pictures.canvas import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    TITLE_SIZE,
    finish_effect_axis,
    literal,
    new_figure,
    tidy,
)
from pcbridge._report.text import effect
from pcbridge._report.text.answer import headline, is_unranked
from pcbridge._report.text.phrases import confidence
from pcbridge._result.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches.
_WIDTH = 8
_TITLE_HEIGHT = 0.5
_LINE_HEIGHT = 0.16  # of a label
_BETWEEN_LABELS = 0.14
_AXIS_HEIGHT = 0.6  # under each panel
# In rows, which count downwards from 0.
_TOP_MARGIN = 0.7
_BELOW = 0.25  # for the crude estimate
_BOTTOM_TRIM = 0.3  # taken off an empty row under the last question

_FEWEST_LINES = 2  # for which a row has room


def draw(records: Sequence[Record], managed: bool) -> Figure:
    """A panel for each outcome, since outcomes have units of their own."""
    groups = _by_outcome(records)
    rows = [len(group) + 1 for group in groups.values()]  # one is for the margins
    lines = max(_label(record).count("\n") + 1 for record in records)
    row_height = _LINE_HEIGHT * max(lines, _FEWEST_LINES) + _BETWEEN_LABELS
    height = _TITLE_HEIGHT + row_height * sum(rows) + _AXIS_HEIGHT * len(groups)
    figure = new_figure(_WIDTH, height, managed)
    panels = figure.subplots(len(groups), squeeze=False, height_ratios=rows)
    for axes, outcome in zip(panels.flat, groups):
        _draw_panel(axes, outcome, groups[outcome])
    title = f"Estimates and {confidence(records[0])} sets"
    if len(records[0].target.causes) > 1:
        title = f"{literal(headline(records[0]), width=80, lines=2)}\n{title}"
    elif records[0].target.together == 1:
        title += ", each for its own question"
    figure.suptitle(title, fontsize=TITLE_SIZE)
    return figure


def _by_outcome(records: Sequence[Record]) -> dict[str, list[Record]]:
    groups: dict[str, list[Record]] = {}
    for record in records:
        groups.setdefault(effect.outcome_label(record.target), []).append(record)
    return groups


def _draw_panel(axes: Axes, outcome: str, records: Sequence[Record]) -> None:
    target = records[0].target
    for row, record in enumerate(records):
        _draw_answer(axes, record, row)
    finish_effect_axis(axes, "x", target.null)
    labels = [_label(record) for record in records]
    axes.set_yticks(range(len(records)), labels, fontsize=9)
    axes.set_ylim(len(records) - _BOTTOM_TRIM, -_TOP_MARGIN)
    axis_label = f"Effect on {outcome} ({effect.measure(target)})"
    axes.set_xlabel(literal(axis_label, width=60, lines=2))
    tidy(axes)


def _draw_answer(axes: Axes, record: Record, row: int) -> None:
    answer = record.answer
    lows, highs = zip(*answer.intervals)
    colour = ORANGE if record.warnings else BLUE
    axes.hlines([row] * len(lows), lows, highs, color=colour, linewidth=3)
    points = [low for low, high in answer.intervals if low == high]
    axes.plot(points, [row] * len(points), "o", color=colour, markersize=4)
    if answer.crude:
        crude, _, _ = answer.crude
        axes.plot(crude, row + _BELOW, "^", color=GREEN, markersize=5)
    for estimate in answer.estimate_range if is_unranked(record) else [answer.estimate]:
        axes.plot(estimate, row, "D", color="white", markeredgecolor=INK, markersize=5)


def _label(record: Record) -> str:
    target = record.target
    change = effect.change(target)
    if target.estimand:
        change = f"{change} at {effect.point_label(record)}".lstrip()
    cause = literal(f"{target.exposure} {change}", width=44, lines=2)
    if len(target.causes) > 1:
        cause = literal(effect.row_title(record), width=44, lines=2)
    if subgroup := effect.subgroup_label(record):
        cause += f"\n{literal(subgroup, width=44, lines=2)}"
    if record.warnings:
        return f"{cause} (see warning)"
    return cause
