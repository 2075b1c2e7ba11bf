"""A result in plain words, for the terminal, the notebook and the report alike."""

from __future__ import annotations

import math
import textwrap
from typing import Iterable

from pcbridge._graphs.graph import name_sets
from pcbridge._result.record import Record
from pcbridge._result.union import Intervals
from pcbridge._types import Name

_MOST_PIECES = 6
_WORTH_A_HINT = 0.98
_KEPT = {
    "graph": "gave a valid graph",
    "tier": "gave a graph that is valid within the exposure's tier",
    "local": "had no clash at the exposure (the local screen)",
}


def number(value: float, record: Record) -> str:
    """`value` with enough digits to tell the ends of the widest piece apart."""
    width = max(high - low for low, high in record.intervals)
    digits = 2 - math.floor(math.log10(width)) if width > 0 else 3
    if digits > 8 or abs(value) >= 1e9:
        leading = math.floor(math.log10(abs(value))) if value else 0
        return f"{value:.{min(max(digits + leading + 1, 1), 17)}g}"
    return f"{value:.{max(digits, 0)}f}"


def spans(intervals: Intervals, record: Record) -> str:
    if len(intervals) > _MOST_PIECES:
        hull = ((intervals[0][0], intervals[-1][1]),)
        return f"{spans(hull, record)}, in {len(intervals)} pieces"
    return ", or ".join(
        f"{number(low, record)} to {number(high, record)}" for low, high in intervals
    )


def set_label(names: Iterable[Name]) -> str:
    return ", ".join(map(str, names)) or "nothing"


def shared_and_own(sets: list[tuple[Name, ...]]) -> tuple[str, list[str]]:
    """A label for what all of several sets share, and one for what each adds."""
    shared = [name for name in sets[0] if all(name in other for other in sets)]
    if len(sets) == 1 or not shared:
        return "", [set_label(names) for names in sets]
    own = ([name for name in names if name not in shared] for names in sets)
    return set_label(shared), [f"+ {set_label(names)}" for names in own]


def headline(record: Record) -> str:
    kind = "interval" if len(record.intervals) == 1 else "set"
    return (
        f"Effect of {record.exposure} on {record.outcome}, {100 * record.level:g}% "
        f"confidence {kind}: {spans(record.intervals, record)}"
    )


def change(record: Record) -> str:
    """The exposure's two levels in words; empty for a rise of one unit."""
    if record.contrast is None:
        return ""
    labels = record.labels[0]
    start, end = (labels[int(v)] if labels else f"{v:g}" for v in record.contrast)
    return f"from {start} to {end}"


def meaning(record: Record) -> str:
    cause = f"Raising {record.exposure} by one unit"
    if record.contrast:
        cause = f"Changing {record.exposure} {change(record)}"
    target = f"the average of {record.outcome}"
    if record.risk_difference:
        event = record.labels[1][1] if record.labels[1] else 1
        target = f"the probability that {record.outcome} is {event}"
    low, high = record.hull
    if low > 0:
        verdict = "All of these values are increases."
    elif high < 0:
        verdict = "All of these values are decreases."
    elif any(start <= 0 <= end for start, end in record.intervals):
        verdict = "That includes zero, so the data do not rule out no effect."
    else:
        verdict = "Zero falls in a gap, but the direction is not settled."
    return (
        f"{cause} changes {target} by an amount in this range, through all causal "
        f"paths together. {verdict}"
    )


def basis(record: Record) -> list[str]:
    """How the interval came about, a sentence or two for each point."""
    count, runs = len(record.sets), len(record.flaws)
    sets = f"{count:,} adjustment set{'s' * (count != 1)}"
    origin = {
        "Orders": "from the causal orders that fit best",
        "KnownGraph": "from the graph that was given",
        "NoDiscovery": "all that the knowledge allows",
    }.get(record.method)
    if record.screen is not None:
        origin = (
            f"from the {record.kept:,} of {runs:,} runs that {_KEPT[record.screen]}"
        )
    table = f"{record.n:,} rows of {len(record.variables)} columns"
    lines = [f"It rests on {table} and {sets}, {origin}."]
    if count > 1:
        ends = [record.columns["lower"].argmin(), record.columns["upper"].argmax()]
        low, high = map(set_label, name_sets(record.sets[ends], record.variables))
        lines.append(
            f"The lower end comes from adjusting for {low}; the upper end from "
            f"adjusting for {high}."
        )
    if record.naive:
        lines.append(
            f"Taking one learned graph as known would give "
            f"{spans(record.naive, record)}, which ignores doubt about the graph."
        )
    if record.hint_rows and record.hint_rows[0][2] < _WORTH_A_HINT * record.length:
        variable, place, length = record.hint_rows[0]
        lines.append(
            f"It would help most to know whether {variable} comes before or after "
            f"{record.exposure}. If {place}, the length would go from "
            f"{number(record.length, record)} to about {number(length, record)}. The "
            "data do not say which is true."
        )
    return lines


def assumptions(record: Record) -> list[str]:
    lines = [
        "Every common cause of the variables is among the columns.",
        "There are no feedback loops, and the rows are independent of each other.",
        "What was stated about the order of the variables is right.",
    ]
    if record.method == "KnownGraph":
        lines.append("The graph that was given is right.")
    elif record.method != "NoDiscovery":
        lines.append("Causal paths do not cancel each other out (faithfulness).")
    test = record.settings["method"].get("test")
    linear_search = record.method == "Orders" or test == {"class": "FisherZ"}
    estimator = record.settings["estimator"]["class"]
    if linear_search or estimator == "Linear":
        lines.append("The relations between the variables are close to linear.")
    if estimator != "Linear":
        lines.append(
            "The estimator's models fit, and every kind of row could have had either "
            "level of the exposure."
        )
    return lines


def recipe(record: Record) -> str:
    parts = [f"Method: {record.method}"]
    parts += [f"c* = {record.c_star:g}"] if record.c_star else []
    parts += [f"{record.engine} engine"] if record.engine else []
    parts += [
        f"{record.settings['estimator']['class']} estimator",
        f"seed {record.seed}",
    ]
    return ", ".join(parts) + "."


def summary(record: Record, with_notes: bool = True) -> str:
    def bullets(lines: Iterable[str]) -> str:
        return "\n".join(
            textwrap.fill(line, 80, initial_indent="- ", subsequent_indent="  ")
            for line in lines
        )

    blocks = [
        headline(record),
        textwrap.fill(meaning(record), 80),
        bullets(basis(record)),
        "It assumes:\n" + bullets(assumptions(record)),
        recipe(record),
    ]
    if with_notes and record.notes:
        blocks.append("Notes:\n" + bullets(record.notes))
    return "\n\n".join(blocks)
