"""The paper's figures, drawn from a table of `run_experiment`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from pcbridge._report.canvas import BLUE, GREEN, GREY, INK, ORANGE, new_figure, tidy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS = {
    "hull_coverage": "Coverage, of data sets with an answer",
    "hull_length": "Mean length of the hull",
    "kept": "Share of runs kept",
}
_AXES = {"c_star": "c*", "runs": "Runs, M", "n": "Rows, n"}
_STYLES = {
    "resample, per-call": (BLUE, "-"),
    "resample, per-test": (GREEN, "-"),
    "truncated, per-call": (BLUE, ":"),
    "truncated, per-test": (GREEN, ":"),
    "bootstrap": (BLUE, "-"),
    "naive, alpha 0.01": (ORANGE, "--"),
    "naive, alpha 0.05": (ORANGE, ":"),
    "oracle": (INK, "--"),
}


def draw_experiment(title: str, table: pd.DataFrame) -> Figure:
    axes = list(dict.fromkeys(table["axis"]))
    figure = new_figure(11, 0.6 + 3.1 * len(axes), managed=False)
    panels = figure.subplots(len(axes), len(_PANELS), squeeze=False)
    for row, axis in zip(panels, axes):
        for panel, measure in zip(row, _PANELS):
            _draw_panel(panel, table[table["axis"] == axis], measure)
            panel.set_xlabel(_AXES[axis])
    panels[0, -1].legend(
        *panels[0, 0].get_legend_handles_labels(),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize=9,
    )
    figure.suptitle(f"{title} ({table['datasets'].iloc[0]:,} data sets)")
    return figure


def _draw_panel(panel: Any, table: pd.DataFrame, measure: str) -> None:
    for method, rows in table.groupby("method", sort=False):
        colour, dashes = _STYLES[method]
        style = {"color": colour, "linestyle": dashes, "label": method}
        if measure == "kept" and method.startswith(("naive", "oracle")):
            continue
        if rows["value"].isna().all():
            panel.axhline(rows[measure].iloc[0], **style)
        else:
            x, y, se = (rows[c].to_numpy() for c in ("value", measure, f"{measure}_se"))
            panel.errorbar(x, y, 2 * se, marker="o", markersize=3, **style)
    if measure == "hull_coverage":
        panel.axhline(0.95, color=GREY, linewidth=0.8, zorder=0)
    else:
        panel.set_ylim(bottom=0)
    if table["axis"].iloc[0] == "c_star":
        panel.set_xscale("log")
        panel.set_xticks([0.006, 0.01, 0.02, 0.04], ["0.006", "0.01", "0.02", "0.04"])
        panel.minorticks_off()
    panel.set_title(_PANELS[measure], fontsize=10)
    tidy(panel)
