"""Figures, colours and labels that all pictures share."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

from pcbridge._checks import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, GREEN, ORANGE = "#0072b2", "#009e73", "#d55e00"
GREY, INK = "#8a8f98", "#1c2128"


def new_figure(width: float, height: float, managed: bool) -> Figure:
    """A `managed` figure is known to pyplot, so that ``plt.show()`` shows it."""
    module = require(
        "matplotlib.pyplot" if managed else "matplotlib.figure", "plot", "Drawing"
    )
    make = module.figure if managed else module.Figure
    return make(figsize=(width, height), layout="constrained")


def tidy(axes: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)


def literal(text: object, width: int = 60, lines: int = 1) -> str:
    """Text wrapped and cut to size, which matplotlib does not read as mathematics."""
    parts = textwrap.wrap(str(text), width) or [""]
    if len(parts) > lines:
        parts[lines - 1] += " …"
    return "\n".join(parts[:lines]).replace("$", r"\$")
