"""The layout of the pictures that show the interval above a share of the runs."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from pcbridge._report.pictures.canvas import new_figure, tidy
from pcbridge._report.pictures.effect_axis import effect_label
from pcbridge._result.record import Target

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The label of the share of runs whose whole graph is valid.
WHOLLY_VALID = "consistent in every part"


class TwoPanels(NamedTuple):
    """The two have one horizontal axis."""

    figure: Figure
    interval: Axes  # above
    share: Axes  # below


def two_panels(target: Target, x_label: str, managed: bool) -> TwoPanels:
    figure = new_figure(width=7, height=4.8, managed=managed)
    interval, share = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    interval.set_ylabel(effect_label(target, width=32))
    share.set_xlabel(x_label)
    share.set_ylabel("% of runs")
    tidy(interval)
    tidy(share)
    return TwoPanels(figure=figure, interval=interval, share=share)


def add_legend_above(axes: Axes, columns: int) -> None:
    axes.legend(
        fontsize=8,
        frameon=False,
        ncols=columns,
        loc="lower right",
        bbox_to_anchor=(1, 0.95),
    )
