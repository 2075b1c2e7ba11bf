"""Figures, colours and labels that all pictures share."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

from pcbridge._common.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE = "#0072b2"
GREEN = "#009e73"
ORANGE = "#d55e00"

GREY = "#8a8f98"
INK = "#1c2128"

TITLE_SIZE = 10  # points


def new_figure(width: float, height: float, managed: bool) -> Figure:
    """An empty figure, with its size in inches.

    A `managed` figure is known to pyplot, so that ``plt.show()`` shows it.
    """
    figures = require("matplotlib.figure", "Drawing")
    if not managed:
        return figures.Figure(figsize=(width, height), layout="constrained")
    pyplot = require("matplotlib.pyplot", "Drawing")
    from pcbridge._report.pictures import shown_once

    return pyplot.figure(
        figsize=(width, height), layout="constrained", FigureClass=shown_once.Figure
    )


def tidy(axes: Axes) -> None:
    """Take away the top and the right of the frame."""
    axes.spines[["top", "right"]].set_visible(False)


def literal(text: object, *, width: int, lines: int = 1) -> str:
    """Text wrapped and cut to size, which matplotlib does not read as mathematics."""
    wrapped = textwrap.wrap(str(text), width)
    shown = "\n".join(wrapped[:lines])
    if len(wrapped) > lines:
        shown += " …"
    return shown.replace("$", r"\$")
