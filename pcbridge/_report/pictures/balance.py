"""How alike the groups are: in each covariate, and in their chances of exposure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pcbridge._report.pictures.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    TITLE_SIZE,
    literal,
    new_figure,
    tidy,
)
from pcbridge._report.text.groups import covariate_label
from pcbridge._result.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 40
_USUAL_LIMIT = 0.1  # of a standardised difference
# In inches.
_WIDTH = 7
_ROW_HEIGHT = 0.21
_MARGINS = 1.3


def draw_balance(record: Record, managed: bool) -> Figure:
    """The covariates that differ most, before or after weighting, come first."""
    covariates = record.balance.covariates
    # None becomes NaN, which is not drawn.
    values = np.array([(one.crude, one.weighted) for one in covariates], float)
    shown = np.argsort(-np.abs(np.nan_to_num(values)).max(axis=1), kind="stable")[
        :_MOST_ROWS
    ]
    crude, weighted = values[shown].T
    rows = np.arange(len(shown))

    figure = new_figure(_WIDTH, _MARGINS + _ROW_HEIGHT * len(shown), managed)
    axes = figure.subplots()
    axes.hlines(rows, 0, crude, color=GREY, linewidth=0.5)
    axes.plot(crude, rows, "o", color=ORANGE, markerfacecolor="white", label="crude")
    axes.axvline(0, color=INK, linewidth=0.7)
    if record.groups:
        axes.plot(weighted, rows, "o", color=BLUE, markersize=4.5, label="weighted")
        axes.axvspan(-_USUAL_LIMIT, _USUAL_LIMIT, color=GREY, alpha=0.15, linewidth=0)
        axes.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
        unexposed, exposed = (group.level for group in record.groups)
        measure = f"Standardised difference, {exposed} less {unexposed}"
    else:
        measure = f"Correlation with {record.target.exposure}"
    if len(shown) < len(covariates):
        measure += f" (the largest {len(shown)} of {len(covariates)})"
    labels = [literal(covariate_label(covariates[k]), width=60) for k in shown]
    axes.set_yticks(rows, labels, fontsize=9)
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.set_xlabel(literal(measure, width=50, lines=3))
    tidy(axes)
    return figure


def draw_overlap(record: Record, managed: bool) -> Figure:
    """A histogram for each group, the exposed above the line and the others below."""
    figure = new_figure(_WIDTH, 3.6, managed)
    axes = figure.subplots()
    histograms = np.array(record.balance.propensities)
    edges = np.linspace(0, record.balance.reach, histograms.shape[1] + 1)
    sides = zip(record.groups, histograms, (-1, 1), (BLUE, ORANGE))
    for group, counts, sign, colour in reversed(list(sides)):
        size = record.data.row.counted(group.n)
        label = literal(f"{group.level} ({size})", width=60, lines=2)
        shares = 100 * counts / counts.sum()
        axes.stairs(sign * shares, edges, fill=True, color=colour, label=f" {label}")
    axes.axhline(0, color=INK, linewidth=0.7)
    axes.yaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
    axes.set_xlim(0, record.balance.reach)
    axes.set_ylabel("% of the group")
    _, exposed = record.groups
    chance = (
        f"Chance that {record.target.exposure} is {exposed.level}, given the covariates"
    )
    axes.set_xlabel(literal(chance, width=75, lines=2))
    axes.legend(
        frameon=False, fontsize=TITLE_SIZE, loc="lower right", bbox_to_anchor=(1, 1)
    )
    tidy(axes)
    return figure
