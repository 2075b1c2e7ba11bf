"""The interval, and the share of runs that is kept, at each value of c*."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pcbridge._report.pictures.canvas import BLUE, INK, ORANGE, TITLE_SIZE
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


def draw(record: Record, managed: bool) -> Figure:
    panels = two_panels(record.target, "c*", managed)
    _draw_intervals(panels.interval, record)
    title = "The interval at each c*; orange is the one used"
    if _fell_back_on_local_screen(record):
        _draw_shares(panels.share, record, label=WHOLLY_VALID)
        title += (
            "\nWhere few graphs are consistent in every part, the local screen applies"
        )
    else:
        _draw_shares(panels.share, record, label="kept")
    panels.interval.set_title(title, fontsize=TITLE_SIZE)
    return panels.figure


def _draw_intervals(axes: Axes, record: Record) -> None:
    for trial in record.tuning:
        colour = ORANGE if trial.c_star == record.runs.c_star else BLUE
        for ends in trial.intervals:
            places = [trial.c_star, trial.c_star]
            axes.plot(places, ends, color=colour, marker="_", linewidth=2)
    finish_effect_axis(axes, "y", record.target.null)


def _fell_back_on_local_screen(record: Record) -> bool:
    """If so at any c*, the recorded shares are not those that were kept in the end."""
    asked_for = record.provenance.settings["method"]["screen"]
    applied = {trial.screen for trial in record.tuning}
    return asked_for == "auto" and "local" in applied


def _draw_shares(axes: Axes, record: Record, label: str) -> None:
    values = np.array([trial.c_star for trial in record.tuning])
    shares = np.array([trial.kept for trial in record.tuning])
    axes.plot(values, 100 * shares, "o-", color=INK, clip_on=False, label=label)
    axes.set_xscale("log")
    axes.set_ylim(0, 100)
    ticks = [f"{value:g}" for value in values]
    axes.set_xticks(values, ticks, rotation=45, fontsize=8)
    axes.minorticks_off()
    add_legend_above(axes, columns=1)
