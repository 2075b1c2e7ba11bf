"""Figures, colours and labels that all pictures share."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

from pcbridge._common.extras import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, GREEN, ORANGE = "#0072b2", "#009e73", "#d55e00"
GREY, INK = "#8a8f98", "#1c2128"


def new_figure(width: float, height: float, managed: bool) -> Figure:
    """A `managed` figure is known to pyplot, so that ``plt.show()`` shows it."""
    plain = require("matplotlib.figure", "Drawing").Figure
    if not managed:
        return plain(figsize=(width, height), layout="constrained")
    pyplot = require("matplotlib.pyplot", "Drawing")
    from pcbridge._report.figure import Figure as ShownOnce

    return pyplot.figure(
        figsize=(width, height), layout="constrained", FigureClass=ShownOnce
    )


def effect_axis(axes: Any, which: str, null: float) -> None:
    """Make the "x" or "y" axis one of effects: logarithmic for ratios, with no effect
    marked if it is in view. Call it after drawing."""
    if null:
        ticker, axis = (
            require("matplotlib.ticker", "Drawing"),
            getattr(axes, f"{which}axis"),
        )
        axes.set(**{f"{which}scale": "log"})
        axes.autoscale_view()
        low, high = axis.get_view_interval()
        steps = (1.0,) if high > 300 * low else (1.0, 2.0, 5.0)
        narrow = high < 8 * low
        axis.set_major_locator(
            ticker.MaxNLocator(7, steps=[1, 2, 5])
            if narrow
            else ticker.LogLocator(subs=steps)
        )
        axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
        axis.set_minor_locator(ticker.NullLocator())
    low, high = getattr(axes, f"get_{which}lim")()
    if low < null < high:
        line = axes.axvline if which == "x" else axes.axhline
        line(null, color=INK, linewidth=0.7, linestyle=":")


def tidy(axes: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)


def literal(text: object, width: int = 60, lines: int = 1) -> str:
    """Text wrapped and cut to size, which matplotlib does not read as mathematics."""
    parts = textwrap.wrap(str(text), width) or [""]
    if len(parts) > lines:
        parts[lines - 1] += " …"
    return "\n".join(parts[:lines]).replace("$", r"\$")
