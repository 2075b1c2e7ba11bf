"""The paper's figures, drawn from a table of `run_experiment`."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from pcbridge._report.pictures.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    new_figure,
    tidy,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class _LineStyle(NamedTuple):
    colour: str
    dashes: str


# By the column of the table that the panel shows.
_PANEL_TITLES = {
    "hull_coverage": "Coverage, of data sets with an answer",
    "hull_length": "Mean length of the hull",
    "kept": "Share of runs kept",
}
_AXIS_LABELS = {"c_star": "c*", "runs": "Runs, M", "n": "Rows, n"}
_LINES = {
    "resample, per-call": _LineStyle(colour=BLUE, dashes="-"),
    "resample, per-test": _LineStyle(colour=GREEN, dashes="-"),
    "truncated, per-call": _LineStyle(colour=BLUE, dashes=":"),
    "truncated, per-test": _LineStyle(colour=GREEN, dashes=":"),
    "bootstrap": _LineStyle(colour=BLUE, dashes="-"),
    "naive, alpha 0.01": _LineStyle(colour=ORANGE, dashes="--"),
    "naive, alpha 0.05": _LineStyle(colour=ORANGE, dashes=":"),
    "oracle": _LineStyle(colour=INK, dashes="--"),
}
# These use one graph, so they have no share of runs to show.
_WITHOUT_RUNS = ("naive", "oracle")
_NOMINAL_COVERAGE = 0.95
_STANDARD_ERRORS_IN_A_BAR = 2  # on each side
_C_STAR_TICKS = (0.006, 0.01, 0.02, 0.04)
# In inches.
_WIDTH = 11
_TITLE_HEIGHT = 0.6
_ROW_HEIGHT = 3.1


def draw_experiment(title: str, table: pd.DataFrame) -> Figure:
    """A row of panels for each axis that was swept, and a column for each measure."""
    axes = list(dict.fromkeys(table["axis"]))
    figure = new_figure(_WIDTH, _TITLE_HEIGHT + _ROW_HEIGHT * len(axes), managed=False)
    panels = figure.subplots(len(axes), len(_PANEL_TITLES), squeeze=False)
    for row, axis in zip(panels, axes):
        sweep = table[table["axis"] == axis]
        for panel, measure in zip(row, _PANEL_TITLES):
            _draw_methods(panel, sweep, measure)
            _finish_panel(panel, axis, measure)
    _add_legend(of=panels[0, 0], beside=panels[0, -1])
    datasets = table["datasets"].iloc[0]
    figure.suptitle(f"{title} ({datasets:,} data sets)")
    return figure


def _draw_methods(panel: Axes, sweep: pd.DataFrame, measure: str) -> None:
    for method, rows in sweep.groupby("method", sort=False):
        if measure == "kept" and method.startswith(_WITHOUT_RUNS):
            continue
        _draw_method(panel, method, rows, measure)


def _draw_method(panel: Axes, method: str, rows: pd.DataFrame, measure: str) -> None:
    """A curve with error bars, or a level line if the method has no such setting."""
    line = _LINES[method]
    if rows["value"].isna().all():
        height = rows[measure].iloc[0]
        panel.axhline(height, color=line.colour, linestyle=line.dashes, label=method)
        return
    panel.errorbar(
        rows["value"].to_numpy(),
        rows[measure].to_numpy(),
        yerr=_STANDARD_ERRORS_IN_A_BAR * rows[f"{measure}_se"].to_numpy(),
        marker="o",
        markersize=3,
        color=line.colour,
        linestyle=line.dashes,
        label=method,
    )


def _finish_panel(panel: Axes, axis: str, measure: str) -> None:
    """Set the scales and the labels, once the methods are drawn."""
    if measure == "hull_coverage":
        panel.axhline(_NOMINAL_COVERAGE, color=GREY, linewidth=0.8, zorder=0)
    else:
        panel.set_ylim(bottom=0)
    if axis == "c_star":
        panel.set_xscale("log")
        panel.set_xticks(_C_STAR_TICKS, [str(tick) for tick in _C_STAR_TICKS])
        panel.minorticks_off()
    panel.set_title(_PANEL_TITLES[measure], fontsize=10)
    panel.set_xlabel(_AXIS_LABELS[axis])
    tidy(panel)


def _add_legend(of: Axes, beside: Axes) -> None:
    handles, labels = of.get_legend_handles_labels()
    beside.legend(
        handles,
        labels,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize=9,
    )
