"""The list of a result's pictures, and those that show intervals."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pcbridge._common.arguments import check_choice
from pcbridge._common.types import Array
from pcbridge._errors import InputError
from pcbridge._graphs.validity import find_faults
from pcbridge._report import graph_plots, phrases, tables
from pcbridge._report.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    effect_axis,
    literal,
    new_figure,
    tidy,
)
from pcbridge._result.record import Record
from pcbridge._result.sensitivity import Bounds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SETS = 20
_WHOLLY_VALID = "consistent in every part"


def _effect(record: Record, width: int = 70) -> str:
    target = record.target
    kind = phrases.measure(target).capitalize() if target.null else "Effect"
    return literal(f"{kind} of {phrases.question_label(target)}", width, 3)


def _intervals(record: Record, managed: bool) -> Figure:
    answer, rows = record.answer, tables.shortlist(record, _MOST_SETS)
    shared, labels = phrases.shared_and_own(list(rows["adjustment_set"]))
    labels = [literal(label, 48, 2) for label in labels]
    pitch = 0.36 if any("\n" in label for label in labels) else 0.26
    figure = new_figure(8, 2.2 + pitch * len(rows), managed)
    axes, places = figure.subplots(), np.arange(len(rows), dtype=float).tolist()
    axes.hlines(places, rows["lower"], rows["upper"], color=GREY, linewidth=1.6)
    axes.plot(rows["estimate"].to_numpy(), places, "o", color=INK, markersize=3.5)
    bars = [(f"{100 * record.target.level:g}% confidence set", answer.intervals, BLUE)]
    bars += [("One graph taken as known", answer.naive, ORANGE)] * bool(answer.naive)
    bars += (
        [("Crude, with no adjustment", (answer.crude[1:],), GREEN)]
        if answer.crude
        else []
    )
    for step, (label, intervals, colour) in enumerate(bars):
        places.append(step - len(bars) - 0.4)
        labels.append(label)
        lows, highs = zip(*intervals)
        axes.hlines([places[-1]] * len(lows), lows, highs, color=colour, linewidth=6)
    axes.plot(
        answer.estimate, places[len(rows)], "D", color="white", markeredgecolor=INK
    )
    for low, high in answer.intervals:
        axes.axvspan(low, high, color=BLUE, alpha=0.08, linewidth=0)
    effect_axis(axes, "x", record.target.null)
    axes.set_yticks(places, labels, fontsize=9)
    for tick, (_, _, colour) in zip(axes.get_yticklabels()[len(rows) :], bars):
        tick.set(color=colour, fontweight="bold")
    axes.set(xlabel=_effect(record, 50), ylim=(len(rows) - 0.3, min(places) - 0.8))
    most = "up to " * ("deficit" in rows)
    title = (
        "In grey, the interval from each adjustment set, at "
        f"{most}{phrases.percent(answer.set_level)}"
    )
    if len(rows) < len(answer.sets):
        title += (
            f"\n{len(rows)} of {len(answer.sets):,} sets: the best supported, and "
            "those at the ends"
        )
    if shared:
        title += "\n" + literal(
            f"Each one shown adjusts for {shared}, plus what its label adds", 90, 2
        )
    figure.suptitle(title, fontsize=10)
    tidy(axes)
    return figure


def _sensitivity(record: Record, managed: bool) -> Figure:
    bounds, target = Bounds(record), record.target
    robustness, rising = bounds.robustness_value(), record.answer.estimate >= 0
    steps = np.linspace(0, 1, 45) ** 2 * min(0.95, max(0.05, 2.5 * robustness))
    ends = np.array(
        [
            [
                bounds.ends(a, b)[0].min() if rising else bounds.ends(a, b)[1].max()
                for a in steps
            ]
            for b in steps
        ]
    )
    figure = new_figure(6.4, 5.4, managed)
    axes, shares = figure.subplots(), 100 * steps
    lines = axes.contour(
        shares, shares, ends, 8, colors=GREY, linewidths=0.9, linestyles="-"
    )
    axes.clabel(lines, fmt=lambda value: f"{value + 0.0:g}", fontsize=8, colors=INK)
    if ends.min() < 0 < ends.max():
        axes.contour(shares, shares, ends, [0], colors=ORANGE, linewidths=2.2)
    if robustness:
        axes.plot(
            100 * robustness, 100 * robustness, "D", color=ORANGE, markeredgecolor=INK
        )
        label = f"robustness value, {100 * robustness:.2g}%"
        axes.annotate(
            label,
            (100 * robustness,) * 2,
            (8, 8),
            textcoords="offset points",
            bbox={"color": "white", "pad": 1},
        )
    # The higher dot has its name above it and the other below, so that they never meet.
    dots = sorted(bounds.yardsticks()[:2], key=lambda dot: -dot[2])
    for (name, a, b), rise in zip(dots, (3, -10)):
        if max(a, b) < steps[-1]:
            axes.plot(100 * a, 100 * b, "o", color=BLUE, clip_on=False)
            axes.annotate(
                literal(name, 24),
                (100 * a, 100 * b),
                (6, rise),
                textcoords="offset points",
                color=BLUE,
            )
    axes.set(
        xlabel=literal(
            f"% of the remaining variance of {target.exposure} that it explains", 60, 2
        ),
        ylabel=literal(
            f"% of the remaining variance of {phrases.outcome_label(target)} that it "
            "explains",
            60,
            2,
        ),
    )
    verdict = (
        "Past the orange line, the interval includes zero"
        if robustness
        else "The interval includes zero even without one"
    )
    end = "lower" if rising else "upper"
    axes.set_title(
        f"The interval's {end} end, allowing for a hidden confounder\n{verdict}",
        fontsize=10,
    )
    tidy(axes)
    return figure


def _two_panels(record: Record, managed: bool, label: str) -> tuple[Figure, Any, Any]:
    figure = new_figure(7, 4.8, managed)
    above, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    above.set_ylabel(_effect(record, 32))
    below.set(xlabel=label, ylabel="% of runs")
    tidy(above)
    tidy(below)
    return figure, above, below


def _running(record: Record, column: str, best: np.ufunc) -> Array:
    """The hull's end after each run; NaN until a run is kept."""
    ends, columns = np.full(len(record.runs.graphs), np.nan), record.answer.columns
    best.at(ends, columns["first_run"], columns[column])
    return best.accumulate(ends)


def _runs(record: Record, managed: bool) -> Figure:
    figure, above, below = _two_panels(record, managed, "Runs so far, M")
    low, high = _running(record, "lower", np.fmin), _running(record, "upper", np.fmax)
    shown, runs = np.unique(np.linspace(0, len(low) - 1, 1000).astype(int)), record.runs
    low, high, counts = low[shown], high[shown], shown + 1
    above.fill_between(counts, low, high, step="post", color=BLUE, alpha=0.15)
    above.step(counts, np.column_stack([low, high]), where="post", color=BLUE)
    effect_axis(above, "y", record.target.null)
    shares = {"kept": (runs.kept, BLUE if runs.screen == "local" else INK)}
    if runs.screen == "local":  # the picture against c* shows this share
        valid = find_faults(runs.graphs, np.ones(runs.graphs.shape[1], bool)) == 0
        shares[_WHOLLY_VALID] = valid, INK
    for label, (flags, colour) in shares.items():
        below.plot(
            counts,
            100 * np.cumsum(flags)[shown] / counts,
            color=colour,
            label=label,
            clip_on=False,
        )
    below.set_ylim(0, 100)
    below.legend(
        fontsize=8, frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.95)
    )
    at = f", at c* = {runs.c_star:g}" if runs.c_star else ""
    above.set_title(f"The ends of the interval as runs are added{at}", fontsize=10)
    return figure


def _c_star(record: Record, managed: bool) -> Figure:
    figure, above, below = _two_panels(record, managed, "c*")
    table, runs = tables.tuning(record), record.runs
    for row in record.tuning:
        colour = ORANGE if row.c_star == runs.c_star else BLUE
        for ends in row.intervals:
            above.plot([row.c_star] * 2, ends, color=colour, marker="_", linewidth=2)
    effect_axis(above, "y", record.target.null)
    values, asked = (
        table["c_star"].to_numpy(),
        record.provenance.settings["method"]["screen"],
    )
    label = (
        _WHOLLY_VALID if asked == "auto" and "local" in {*table["screen"]} else "kept"
    )
    below.plot(
        values,
        100 * table["kept"].to_numpy(),
        "o-",
        color=INK,
        clip_on=False,
        label=label,
    )
    below.set(xscale="log", ylim=(0, 100))
    below.set_xticks(values, [f"{c:g}" for c in values], rotation=45, fontsize=8)
    below.minorticks_off()
    below.legend(fontsize=8, frameon=False, loc="lower right", bbox_to_anchor=(1, 0.95))
    title = "The interval at each c*; orange is the one used"
    if label != "kept":
        title += (
            "\nWhere few graphs are consistent in every part, the local screen applies"
        )
    above.set_title(title, fontsize=10)
    return figure


def forest(records: Sequence[Record], managed: bool) -> Figure:
    """A panel for each outcome, since outcomes have units of their own."""
    groups: dict[str, list[Record]] = {}
    for record in records:
        groups.setdefault(phrases.outcome_label(record.target), []).append(record)
    heights = [len(group) + 1 for group in groups.values()]
    figure = new_figure(8, 0.5 + 0.27 * sum(heights) + 0.6 * len(groups), managed)
    panels = figure.subplots(len(groups), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (outcome, group) in zip(panels, groups.items()):
        labels, target = [], group[0].target
        for place, record in enumerate(group):
            (lows, highs), grave = (
                zip(*record.answer.intervals),
                bool(record.warnings),
            )
            axes.hlines(
                [place] * len(lows),
                lows,
                highs,
                color=ORANGE if grave else BLUE,
                linewidth=3,
            )
            axes.plot(
                record.answer.estimate,
                place,
                "D",
                color="white",
                markeredgecolor=INK,
                markersize=5,
            )
            cause = f"{record.target.exposure} {phrases.change(record.target)}"
            labels.append(literal(cause, 44) + " (see warning)" * grave)
        axes.update_datalim([(target.null, 0)])
        axes.autoscale_view()
        effect_axis(axes, "x", target.null)
        axes.set_yticks(range(len(group)), labels, fontsize=9)
        axes.set(
            ylim=(len(group) - 0.3, -0.7),
            xlabel=literal(f"Effect on {outcome} ({phrases.measure(target)})", 70),
        )
        tidy(axes)
    level = 100 * records[0].target.level
    figure.suptitle(
        f"Estimates and {level:g}% confidence sets, each for its own question",
        fontsize=10,
    )
    return figure


class Picture(NamedTuple):
    draw: Callable[[Record, bool], Figure]
    applies: Callable[[Record], bool]
    needs: str
    caption: str
    is_check: bool = False  # of the search, and not part of the answer


PICTURES = {
    "intervals": Picture(
        _intervals,
        lambda record: True,
        "",
        "Each grey line adjusts for one plausible set of variables. The answer is "
        "their union, in blue, and the diamond is the estimate.",
    ),
    "graph": Picture(
        graph_plots.consensus,
        lambda record: record.evidence.has_graphs,
        "a method with graphs, such as Resample or Orders",
        "The thicker an edge, the more of the plausible graphs have it. An edge here "
        "was not ruled out; that does not show that it exists.",
    ),
    "sensitivity": Picture(
        _sensitivity,
        lambda record: not record.regressors.why_not,
        "bounds on hidden confounding, which only Linear with classical errors gives",
        "Each line joins the strengths of a hidden confounder at which the end of the "
        "interval takes that value. Blue dots are the strongest measured confounders.",
    ),
    "edges": Picture(
        graph_plots.edges,
        lambda record: len(record.runs.graphs) > 0,
        "a method with graphs from runs, such as Resample",
        "Left: how often two variables are joined. Right: how often that edge points "
        "from the row to the column. Between tiers the direction was assumed. Within "
        "a tier it comes from the search, if the search can tell.",
        True,
    ),
    "runs": Picture(
        _runs,
        lambda record: len(record.runs.graphs) > 1,
        "a method with several runs, such as Resample",
        "If the ends still move on the right, repeat the analysis with more runs.",
        True,
    ),
    "c_star": Picture(
        _c_star,
        lambda record: len(record.tuning) > 1,
        "Resample(c_grid=[...]) or c_star='fewest-kept'",
        "c* sets how readily an edge is dropped. It should matter little.",
        True,
    ),
}


def draw(record: Record, kind: str, managed: bool) -> Figure:
    check_choice("kind", kind, list(PICTURES))
    if not PICTURES[kind].applies(record):
        raise InputError(f"The {kind!r} picture needs {PICTURES[kind].needs}.")
    return PICTURES[kind].draw(record, managed)
