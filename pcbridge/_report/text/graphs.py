"""Sentences on a graph that was learned, and on one that was checked."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from pcbridge._common.digits import unsigned_zero, written
from pcbridge._findings.finding import Findings, notes_in, warnings_in
from pcbridge._findings.wording import Spelling, worded
from pcbridge._graphs.graph import ARROWS
from pcbridge._report.text.phrases import (
    MOST_NAMES,
    bullets,
    counted,
    set_label,
    warning_lines,
    wrap,
)
from pcbridge._result.graphs import (
    Change,
    CheckRecord,
    GraphRecord,
    ImpliedTest,
    JoinedPair,
)

NOT_PROBABILITIES = (
    "The shares say how stable an edge is. They are not probabilities that it is true."
)
NOT_FOR_EFFECTS = (
    "Do not read an adjustment set off this one graph: the interval would miss far "
    "more often than its level says. An effect needs an analysis that allows for the "
    "search."
)

_MOST_EDGES_PRINTED = 60
_MOST_FAILURES_PRINTED = 10
_MOST_CHANGES_PRINTED = 5
_SMALLEST_P_VALUE = 1e-16
_ROOM_FOR_A_MOVE = 10  # so many moves are the width that an estimate's digits suit


def with_notes(text: str, findings: Findings, spelling: Spelling) -> str:
    notes = [worded(finding, spelling) for finding in notes_in(findings)]
    return f"{text}\n\nNotes:\n{bullets(notes)}" if notes else text


def _opening(headline: str, findings: Findings, spelling: Spelling) -> str:
    warnings = [worded(finding, spelling) for finding in warnings_in(findings)]
    return "\n".join([wrap(headline), *warning_lines(warnings)])


# A learned graph.


def graph_headline(record: GraphRecord) -> str:
    kinds = Counter(edge.kind for edge in record.in_graph)
    parts = [f"{kinds['directed']:,} directed", f"{kinds['undirected']:,} undirected"]
    if kinds["clash"]:
        parts.append(f"{kinds['clash']:,} with a clash")
    return (
        f"Graph of {len(record.data.variables):,} variables and {record.data.n:,} rows "
        f"at level {record.alpha:g}: {counted(len(record.in_graph), 'edge')} "
        f"({', '.join(parts)})"
    )


def graph_summary(record: GraphRecord, spelling: Spelling) -> str:
    blocks = [_opening(graph_headline(record), record.findings, spelling)]
    if record.in_graph:
        blocks.append("\n".join(_edge_lines(record)))
    blocks.append(bullets(how_to_read(record)))
    blocks.append(f"Seed {record.provenance.seed}, {record.engine} engine.")
    return "\n\n".join(blocks)


def how_to_read(record: GraphRecord) -> Iterator[str]:
    if record.resamples:
        yield (
            f"Of {counted(record.resamples, 'resample')}, 'joined' is the share with "
            "an edge between the two, and 'forward' and 'back' are those with each "
            f"arrow. {NOT_PROBABILITIES}"
        )
    yield (
        "The strength is a partial correlation, given the other possible parents of "
        "both ends. A category has none."
    )
    if any(edge.kind == "clash" for edge in record.edges):
        yield "A clash, <->, means that the tests gave both directions."
    yield NOT_FOR_EFFECTS


def edge_header(record: GraphRecord) -> list[str]:
    shares = ["joined", "forward", "back"] if record.resamples else []
    return ["edge", *shares, "strength"]


def edge_cells(edge: JoinedPair) -> list[str]:
    """A pair that is not in the graph has "and" in place of an arrow."""
    shares = (edge.joined, edge.a_to_b, edge.b_to_a)
    return [
        f"{edge.a} {ARROWS[edge.kind] if edge.kind else 'and'} {edge.b}",
        *(f"{share:.0%}" for share in shares if share is not None),
        "" if edge.strength is None else _correlation(edge.strength),
    ]


def _edge_lines(record: GraphRecord) -> Iterator[str]:
    edges = record.in_graph
    rows = [edge_header(record), *map(edge_cells, edges[:_MOST_EDGES_PRINTED])]
    yield from _aligned(rows)
    if len(edges) > _MOST_EDGES_PRINTED:
        yield f"and {len(edges) - _MOST_EDGES_PRINTED:,} more, in the table of edges"


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    """The first column is flush left, and the others flush right."""
    first_width, *widths = (max(map(len, column)) for column in zip(*rows))
    for first, *others in rows:
        cells = (cell.rjust(width) for cell, width in zip(others, widths))
        yield "  ".join([first.ljust(first_width), *cells]).rstrip()


def _correlation(value: float) -> str:
    return f"{unsigned_zero(round(value, 2)):.2f}"


# A checked graph.


def check_headline(record: CheckRecord) -> str:
    if not record.tests:
        return "The graph implies no independence among the columns, so it has no test"
    verdict = "refute" if record.refuted else "do not refute"
    return (
        f"The data {verdict} the graph: it fails {len(record.failures):,} of "
        f"{counted(len(record.tests), 'test')}, at level {record.alpha:g} with Holm's "
        "correction"
    )


def check_summary(record: CheckRecord, spelling: Spelling) -> str:
    blocks = [_opening(f"{check_headline(record)}.", record.findings, spelling)]
    if record.refuted:
        blocks.append("\n".join(_failure_lines(record.failures)))
    blocks.append(bullets(_what_follows(record)))
    blocks.append(f"Rows: {record.n:,}. Test: {record.test}.")
    return "\n\n".join(blocks)


def _failure_lines(failures: list[ImpliedTest]) -> Iterator[str]:
    shown = failures[:_MOST_FAILURES_PRINTED]
    figures = [[_correlation(t.estimate), _p_value(t.p_adjusted)] for t in shown]
    pairs = [f"{test.a}, {test.b}" for test in shown]
    rows = [[pair, *cells] for pair, cells in zip(pairs, figures)]
    lines = _aligned([["still related", "correlation", "adjusted p"], *rows])
    given = ["given", *(set_label(test.given, MOST_NAMES) for test in shown)]
    yield from (f"{line}  {names}" for line, names in zip(lines, given))
    if len(failures) > len(shown):
        yield f"and {len(failures) - len(shown):,} more, in the table of tests"


def _p_value(p: float) -> str:
    return f"{p:.1g}" if p > _SMALLEST_P_VALUE else f"<{_SMALLEST_P_VALUE:g}"


def _what_follows(record: CheckRecord) -> Iterator[str]:
    if not record.refuted:
        yield (
            "That does not show that the graph is right. Other graphs imply the same "
            "independences, and no test sees a hidden cause of two joined variables."
        )
        return
    if record.exposure is None:
        yield "Name an exposure and an outcome to see which failures matter for them."
    elif not record.changes:
        yield (
            "No arrow that would mend a failure changes the adjustment set for "
            f"{record.exposure} on {record.outcome}."
        )
    yield from map(change_in_words, record.changes[:_MOST_CHANGES_PRINTED])
    if (more := len(record.changes) - _MOST_CHANGES_PRINTED) > 0:
        yield f"The table of changes has {more:,} more."
    yield (
        "A failure may also come from another missing edge, a wrong direction or a "
        "hidden cause. A graph that is mended to fit the data is no longer known."
    )


def change_in_words(change: Change) -> str:
    arrow = f"With the arrow {change.cause} -> {change.effect}"
    if change.added is None:
        return f"{arrow}, no set of observed columns would be valid."
    steps = {"gain": change.added, "lose": change.dropped}
    how = " and ".join(
        f"{verb} {set_label(names, MOST_NAMES)}"
        for verb, names in steps.items()
        if names
    )
    if change.new_estimate is None:
        return f"{arrow}, the adjustment set would {how}."
    width = _ROOM_FOR_A_MOVE * abs(change.new_estimate - change.estimate)
    old, new = (
        written(value, width, is_ratio=False)
        for value in (change.estimate, change.new_estimate)
    )
    return (
        f"{arrow}, the adjustment set would {how}, and the estimate would move from "
        f"{old} to {new} ({change.std_errors:.1f} standard errors)."
    )
