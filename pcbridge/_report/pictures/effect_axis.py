"""An axis that measures the effect: its label, its scale and the line of no effect."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from pcbridge._report.pictures.canvas import INK, literal
from pcbridge._report.text import effect
from pcbridge._result.record import Target

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.ticker import Locator

# An axis of ratios is narrow or wide by the ratio of its two ends.
_NARROW = 8
_WIDE = 300


def effect_label(target: Target, width: int) -> str:
    kind = effect.measure(target).capitalize() if target.null else "Effect"
    return literal(f"{kind} of {effect.question_label(target)}", width=width, lines=3)


def finish_effect_axis(axes: Axes, which: Literal["x", "y"], null: float) -> None:
    """Put ratios on a log scale, and mark no effect if it is in view.

    Call it after drawing, since both depend on the range of what was drawn.
    """
    if which == "x":
        axis: Axis = axes.xaxis
        set_scale = axes.set_xscale
    else:
        axis = axes.yaxis
        set_scale = axes.set_yscale
    if null:
        set_scale("log")
        _tick_ratios(axes, axis)
    low, high = axis.get_view_interval()
    if low < null < high:
        draw_line = axes.axvline if which == "x" else axes.axhline
        draw_line(null, color=INK, linewidth=0.7, linestyle=":")


def _tick_ratios(axes: Axes, axis: Axis) -> None:
    """Label a logarithmic axis with plain round numbers."""
    from matplotlib import ticker

    axes.autoscale_view()
    low, high = axis.get_view_interval()
    axis.set_major_locator(_round_numbers_between(low, high))
    axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axis.set_minor_locator(ticker.NullLocator())


def _round_numbers_between(low: float, high: float) -> Locator:
    from matplotlib import ticker

    if high < _NARROW * low:
        return ticker.MaxNLocator(nbins=7, steps=[1, 2, 5])
    if high > _WIDE * low:
        return ticker.LogLocator(subs=(1.0,))
    return ticker.LogLocator(subs=(1.0, 2.0, 5.0))
