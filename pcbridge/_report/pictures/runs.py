"""The interval's ends, and the share of runs that is kept, as runs are added."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._graphs.validity import find_faults
from pcbridge._kernels.validity import VALID
from pcbridge._methods.evidence import Runs
from pcbridge._report.pictures.canvas import BLUE, INK, TITLE_SIZE
from pcbridge._report.pictures.effect_axis import finish_effect_axis
from pcbridge._report.pictures.two_panels import (
    WHOLLY_VALID,
    add_legend_above,
    two_panels,
)
from pcbridge._result.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_POINTS = 1000  # along a curve


def draw(record: Record, managed: bool) -> Figure:
    runs = record.runs
    panels = two_panels(record.target, "Runs so far, M", managed)
    last_run = len(runs.graphs) - 1
    shown = np.unique(np.linspace(0, last_run, _MOST_POINTS).astype(int))
    _draw_ends(panels.interval, record, shown)
    _draw_shares(panels.share, runs, shown)
    title = "The ends of the interval as runs are added"
    if runs.c_star:
        title += f", at c* = {runs.c_star:g}"
    panels.interval.set_title(title, fontsize=TITLE_SIZE)
    return panels.figure


def _draw_ends(axes: Axes, record: Record, shown: Ints) -> None:
    """`shown` are the runs, counted from 0, after which a point is drawn."""
    runs_so_far = shown + 1
    lower = _end_so_far(record, "lower", outermost=np.fmin)[shown]
    upper = _end_so_far(record, "upper", outermost=np.fmax)[shown]
    axes.fill_between(runs_so_far, lower, upper, step="post", color=BLUE, alpha=0.15)
    axes.step(runs_so_far, np.column_stack([lower, upper]), where="post", color=BLUE)
    finish_effect_axis(axes, "y", record.target.null)


def _end_so_far(record: Record, end: str, outermost: np.ufunc) -> Floats:
    """The hull's end after each run; NaN until a run is kept."""
    columns = record.answer.columns
    of_new_sets = np.full(len(record.runs.graphs), np.nan)
    outermost.at(of_new_sets, columns["first_run"], columns[end])
    return outermost.accumulate(of_new_sets)


def _draw_shares(axes: Axes, runs: Runs, shown: Ints) -> None:
    """The line in ink is the share that the picture against c* shows too."""
    if runs.screen == "local":
        every_variable = np.ones(runs.graphs.shape[1], bool)
        wholly_valid = find_faults(runs.graphs, every_variable) == VALID
        _draw_share(axes, runs.is_kept, shown, label="kept", colour=BLUE)
        _draw_share(axes, wholly_valid, shown, label=WHOLLY_VALID, colour=INK)
    else:
        _draw_share(axes, runs.is_kept, shown, label="kept", colour=INK)
    axes.set_ylim(0, 100)
    add_legend_above(axes, columns=2)


def _draw_share(axes: Axes, flags: Flags, shown: Ints, label: str, colour: str) -> None:
    """The percentage of the runs so far that are flagged."""
    runs_so_far = shown + 1
    percents = 100 * np.cumsum(flags)[shown] / runs_so_far
    axes.plot(runs_so_far, percents, color=colour, label=label, clip_on=False)
