"""A curve with its band; and for a censored outcome, each group's own curve."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pcbridge._common.types import Floats
from pcbridge._data.labels import Noun
from pcbridge._numerics.intervals import hull_of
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
from pcbridge._report.text.answer import is_unranked
from pcbridge._report.text.phrases import capital, confidence
from pcbridge._result.record import GroupSummary, Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches.
_WIDTH = 6.8
_PANEL = 3.2
_AT_RISK = 0.75
_LEGEND = 0.7

_BAND = "#d5e7f3"
_POINTWISE = "#9cc7e2"
_SMALL = 8.5  # points
_WIDTH_OF_A_COUNT = 0.09  # of the rows at risk, as a share of the axis
_MOST_MARKED = 12  # points


def draw(record: Record, managed: bool) -> Figure:
    if not record.group_curves:
        return draw_several([record], managed)
    heights = [_PANEL, _AT_RISK, _PANEL]
    figure = new_figure(_WIDTH, sum(heights) + _LEGEND, managed)
    of_groups, at_risk, of_effect = figure.subplots(
        3, sharex=True, height_ratios=heights
    )
    by_level = itertools.groupby(record.group_curves, key=lambda point: point.level)
    curves = [list(points) for _, points in by_level]
    _draw_groups(of_groups, curves, record)
    _write_at_risk(at_risk, curves, record.data.row)
    _draw_effect(of_effect, record)
    _add_legend(figure, of_effect)
    return figure


def draw_several(records: Sequence[Record], managed: bool) -> Figure:
    """A panel for each. Those of one question's subgroups share their axes."""
    figure = new_figure(_WIDTH, _PANEL * len(records) + _LEGEND, managed)
    are_alike = len({effect.question_label(one.target) for one in records}) == 1
    panels = figure.subplots(
        len(records), squeeze=False, sharex=are_alike, sharey=are_alike
    )
    for axes, record in zip(panels.flat, records):
        _draw_effect(axes, record)
    _add_legend(figure, max(panels.flat, key=lambda axes: len(axes.collections)))
    return figure


def _draw_effect(axes: Axes, record: Record) -> None:
    target = record.target
    assert target.curve is not None
    rows = {
        float(one.quantity): [
            *hull_of(one.band),
            *one.hull,
            *one.estimate_range,
            one.estimate,
        ]
        for one in record.answers
    }
    if target.curve.reference is not None:
        rows[target.curve.reference] = [target.null] * len(next(iter(rows.values())))
    x = sorted(rows)
    *ends, estimates = np.transpose([rows[point] for point in x])
    band, pointwise, of_sets = np.reshape(ends, (3, 2, len(x)))

    def shade(ends: Floats, colour: str, label: str) -> None:
        axes.fill_between(x, *ends, color=colour, linewidth=0, label=label)
        if len(x) == 1:
            axes.vlines(x, *ends, color=colour, linewidth=8)

    shade(band, _BAND, f"{confidence(record)} band, for all points together")
    shade(pointwise, _POINTWISE, "interval for each point alone")
    if len(record.sets) > 1:
        shade(of_sets, BLUE, "the sets' estimates: doubt about the graph")
    if not is_unranked(record.of_each_quantity()[-1]):
        marker = "o" if len(x) <= _MOST_MARKED else ""
        axes.plot(
            x, estimates, color=INK, marker=marker, markersize=3, label="estimate"
        )
    finish_effect_axis(axes, "y", target.null)
    axes.set_xlabel(literal(effect.axis_label(target), width=70))
    axes.set_ylabel(literal(effect.measure(target).capitalize(), width=34, lines=2))
    title = (
        f"{effect.row_label(record, with_point=False)}, {effect.estimand_label(target)}"
    )
    axes.set_title(
        literal(f"Effect of {title}", width=80, lines=2), fontsize=TITLE_SIZE
    )
    tidy(axes)


def _add_legend(figure: Figure, axes: Axes) -> None:
    figure.supxlabel("\n", fontsize=10)  # it makes room for the legend
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="lower center", ncols=2, fontsize=_SMALL, frameon=False
    )


def _draw_groups(
    axes: Axes, curves: Sequence[Sequence[GroupSummary]], record: Record
) -> None:
    target = record.target
    assert target.survival is not None
    is_risk = target.survival.measure == "risk"
    for points, colour in zip(curves, (GREEN, ORANGE)):
        rows = [[point.at, point.adjusted, *(point.band or ())] for point in points]
        if target.survival.entry is None:  # or else nobody need be at risk at time 0
            rows.insert(0, [0, 0, 0, 0])
        times, *figures = np.array(rows, float).T
        values = np.clip(figures, 0, 1 if is_risk else times)
        middle, low, high = map(_rising, values)
        axes.fill_between(times, low, high, color=colour, alpha=0.18, linewidth=0)
        label = literal(f"{target.exposure} = {points[0].level}", width=50, lines=2)
        marker = "o" if len(points) <= _MOST_MARKED else ""
        axes.plot(times, middle, color=colour, marker=marker, markersize=3, label=label)
    axes.set_ylim(bottom=0)
    axes.set_ylabel(f"Adjusted {effect.kind_of_mean(target)}")
    title = f"Each group's curve, with its {confidence(record)} band"
    axes.set_title(title, fontsize=TITLE_SIZE)
    axes.tick_params(labelbottom=True)
    axes.legend(fontsize=_SMALL, frameon=False, loc="upper left")
    tidy(axes)


def _rising(values: Floats) -> Floats:
    """Each time has its own fit, so the curve can dip. Sorting never moves it further
    from a rising truth, and a band that held that still does (Chernozhukov,
    Fernández-Val and Galichon, 2009)."""
    return np.sort(values)


def _write_at_risk(
    axes: Axes, curves: Sequence[Sequence[GroupSummary]], noun: Noun
) -> None:
    times = [point.at or 0 for point in curves[0]]
    room = _WIDTH_OF_A_COUNT * np.ptp(axes.get_xlim())
    written = np.inf
    for place, time in reversed(list(enumerate(times))):
        if written - time < room:
            continue
        written = time
        for row, (points, colour) in enumerate(zip(curves, (GREEN, ORANGE))):
            count = f"{points[place].at_risk:,}"
            axes.text(
                time, row, count, ha="center", va="center", color=colour, size=_SMALL
            )
    levels = [literal(points[0].level, width=18, lines=2) for points in curves]
    axes.set_yticks(range(len(curves)), levels, fontsize=_SMALL)
    axes.set_ylim(len(curves) - 0.4, -0.6)
    axes.set_title(
        literal(f"{capital(noun.many)} at risk", width=40), fontsize=_SMALL, loc="left"
    )
    axes.tick_params(length=0, labelbottom=False)
    axes.spines[:].set_visible(False)
