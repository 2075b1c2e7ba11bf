"""A result's pictures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pcbridge._checks import check_choice
from pcbridge._errors import InputError
from pcbridge._result import tables
from pcbridge._result.canvas import BLUE, GREY, INK, ORANGE, literal, new_figure, tidy
from pcbridge._result.record import Record
from pcbridge._result.wording import change, shared_and_own
from pcbridge._types import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SETS = 20
_MOST_LABELLED = 20  # variables, for the cells to have room for numbers
_NEEDS = {
    "edges": "a method with graphs, such as Resample",
    "runs": "a method with several runs, such as Resample",
    "c_star": "Resample(c_grid=[...]) or c_star='fewest-kept'",
}


def available(record: Record) -> list[str]:
    has = {
        "intervals": True,
        "edges": len(record.marks) > 0,
        "runs": len(record.marks) > 1,
        "c_star": len(record.tuning_rows) > 1,
    }
    return [kind for kind in has if has[kind]]


def draw(record: Record, kind: str, managed: bool) -> Figure:
    painters = {
        "intervals": _intervals,
        "edges": _edges,
        "runs": _runs,
        "c_star": _c_star,
    }
    check_choice("kind", kind, list(painters))
    if kind not in available(record):
        raise InputError(f"The {kind!r} picture needs {_NEEDS[kind]}.")
    return painters[kind](record, managed)


def _effect(record: Record, width: int = 70) -> str:
    cause = f"{record.exposure} {change(record)}".rstrip()
    return literal(f"Effect of {cause} on {record.outcome}", width, 2)


def _intervals(record: Record, managed: bool) -> Figure:
    rows = tables.shortlist(record, _MOST_SETS)
    shared, labels = shared_and_own(list(rows["adjustment_set"]))
    labels = [literal(label, 48, 2) for label in labels]
    pitch = 0.36 if any("\n" in label for label in labels) else 0.26
    figure = new_figure(8, 1.9 + pitch * len(rows), managed)
    axes, places = figure.subplots(), np.arange(len(rows)).tolist()
    axes.hlines(places, rows["lower"], rows["upper"], color=GREY, linewidth=1.6)
    axes.plot(rows["estimate"].to_numpy(), places, "o", color=INK, markersize=3.5)
    bars = [(f"{100 * record.level:g}% confidence set", record.intervals, BLUE)]
    bars += [("One graph taken as known", record.naive, ORANGE)] * bool(record.naive)
    for step, (label, intervals, colour) in enumerate(bars):
        places.append(step - len(bars) - 0.4)
        labels.append(label)
        lows, highs = zip(*intervals)
        axes.hlines([places[-1]] * len(lows), lows, highs, color=colour, linewidth=6)
    for low, high in record.intervals:
        axes.axvspan(low, high, color=BLUE, alpha=0.08, linewidth=0)
    if axes.get_xlim()[0] < 0 < axes.get_xlim()[1]:
        axes.axvline(0, color=INK, linewidth=0.7, linestyle=":")
    axes.set_yticks(places, labels, fontsize=9)
    for tick, (_, _, colour) in zip(axes.get_yticklabels()[len(rows) :], bars):
        tick.set(color=colour, fontweight="bold")
    axes.set(xlabel=_effect(record, 50), ylim=(len(rows) - 0.3, min(places) - 0.8))
    title = "The interval from each adjustment set"
    if len(rows) < len(record.sets):
        title += f" ({len(rows)} of {len(record.sets):,} shown)"
    if shared:
        title += "\n" + literal(f"Each of these has {shared}", 90, 2)
    figure.suptitle(title, fontsize=10)
    tidy(axes)
    return figure


def _edges(record: Record, managed: bool) -> Figure:
    order, runs = np.argsort(record.tiers, kind="stable"), len(record.marks)
    shares = (np.count_nonzero(record.marks, axis=0) / runs)[np.ix_(order, order)]
    size, side = len(order), min(3.4 + 0.27 * len(order), 16)
    figure = new_figure(side + 1.2, side, managed)
    axes = figure.subplots()
    image = axes.imshow(100 * shares, cmap="Blues", vmin=0, vmax=100)
    figure.colorbar(image, ax=axes, shrink=0.7, label=f"% of all {runs:,} runs")
    names = [literal(record.variables[v], 24) for v in order]
    font = min(9.0, 700 / size)
    axes.set_xticks(range(size), names, rotation=90, fontsize=font)
    axes.set_yticks(range(size), names, fontsize=font)
    for ticks in (axes.get_xticklabels(), axes.get_yticklabels()):
        for tick, v in zip(ticks, order):
            if record.variables[v] in (record.exposure, record.outcome):
                tick.set(color=ORANGE, fontweight="bold")
    for a, b in np.argwhere((shares > 0) & (size <= _MOST_LABELLED)):
        colour, text = (
            "white" if shares[a, b] > 0.55 else INK,
            f"{100 * shares[a, b]:.0f}",
        )
        axes.text(b, a, text, ha="center", va="center", color=colour, fontsize=7)
    tiers = np.sort(record.tiers)
    for border in np.flatnonzero(np.diff(tiers)) + 0.5:
        axes.axhline(border, color=INK, linewidth=1)
        axes.axvline(border, color=INK, linewidth=1)
    top, levels = axes.secondary_xaxis("top"), np.unique(tiers)
    middles = [np.flatnonzero(tiers == level).mean() for level in levels]
    top.set_xticks(middles, [str(level + 1) for level in levels], fontsize=font)
    top.set_xlabel("Tier", fontsize=9)
    axes.set(xlabel="To", ylabel="From")
    title = "How often each edge appears\nUndirected edges and clashes count both ways"
    if record.c_star is not None:
        title += "\nEdges stay on very little evidence, by design"
    figure.suptitle(title, fontsize=10)
    return figure


def _two_panels(record: Record, managed: bool, label: str) -> tuple[Figure, Any, Any]:
    figure = new_figure(7, 4.6, managed)
    above, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    above.set_ylabel(_effect(record, 32))
    below.set(xlabel=label, ylabel="% of runs kept")
    tidy(above)
    tidy(below)
    return figure, above, below


def _running(record: Record, column: str, best: np.ufunc) -> Array:
    """The hull's end after each run; NaN until a run is kept."""
    ends = np.full(len(record.flaws), np.nan)
    best.at(ends, record.columns["first_run"], record.columns[column])
    return best.accumulate(ends)


def _runs(record: Record, managed: bool) -> Figure:
    figure, above, below = _two_panels(record, managed, "Runs so far, M")
    low, high = _running(record, "lower", np.fmin), _running(record, "upper", np.fmax)
    shown = np.unique(np.linspace(0, len(low) - 1, 1000).astype(int))
    low, high, counts = low[shown], high[shown], shown + 1
    above.fill_between(counts, low, high, step="post", color=BLUE, alpha=0.15)
    above.step(counts, np.column_stack([low, high]), where="post", color=BLUE)
    below.plot(counts, 100 * np.cumsum(record.flaws == 0)[shown] / counts, color=INK)
    below.set_ylim(bottom=0)
    above.set_title("The ends of the interval as runs are added", fontsize=10)
    return figure


def _c_star(record: Record, managed: bool) -> Figure:
    figure, above, below = _two_panels(record, managed, "c*")
    table = tables.tuning(record)
    for c_star, _, screen, intervals in record.tuning_rows:
        colour = ORANGE if c_star == record.c_star else BLUE
        dashes = ":" if screen == "local" else "-"
        for ends in intervals:
            above.plot(
                [c_star] * 2, ends, dashes, color=colour, marker="_", linewidth=2
            )
    values = table["c_star"].to_numpy()
    below.plot(values, 100 * table["kept"].to_numpy(), "o-", color=INK, clip_on=False)
    below.set(xscale="log", ylim=(0, max(5, 110 * table["kept"].max())))
    below.set_xticks(values, [f"{c:g}" for c in values], rotation=45, fontsize=8)
    below.minorticks_off()
    title = "The interval at each c*; orange is the one used"
    if (table["screen"] == "local").any():
        title += "\nDotted ones come from the local screen"
        below.set_ylabel("% of runs kept\nbefore falling back")
    above.set_title(title, fontsize=10)
    return figure
