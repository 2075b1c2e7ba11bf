"""A learned graph, with its tiers as bands from the top down. Lengths are in inches."""

from __future__ import annotations

import itertools
import textwrap
from collections import defaultdict
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._errors import TooLarge
from pcbridge._findings.finding import Remedy
from pcbridge._report.labels import titles_of
from pcbridge._report.pictures.canvas import (
    BAND,
    BLUE,
    INK,
    ORANGE,
    TIER_NAME,
    new_figure,
    without_mathematics,
)
from pcbridge._report.pictures.layers import Placement, lay_out
from pcbridge._result.graphs import GraphRecord, JoinedPair

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_VARIABLES = 200

_FONT_SIZE = 7.5
_CHARACTER = 0.063  # the width of an average one
_LINE = 0.125
_PADDING = 0.1
_LONGEST_LINE = 15  # characters
_MOST_LINES = 4
_NARROWEST_BOX = 0.55
_BETWEEN_BOXES = 0.14
_BETWEEN_ROWS = 0.38
_RISE_PER_WIDTH = 0.025  # more room between the rows of a wide picture
_SIDE_MARGIN = 0.28  # for the tiers' names
_NARROWEST_FIGURE = 5.2
_LEGEND = 0.62
_HEAD = 0.075  # an arrowhead's length
_PORTS = 0.8  # the share of a box's width along which its edges meet it
_POINTS = 20  # along a curve

_STABLE = 0.5  # of the resamples with an edge, those that must agree on its arrow
_NO_SIGN = "#5c636b"
_DASHES = (0, (2.5, 1.5))
_THINNEST = 0.3  # in points
_THICKEST = 1.7


class _Boxes(NamedTuple):
    width: float
    height: float
    pitch: float  # from one row to the next

    def middle(self, row: int) -> float:
        return -self.pitch * row


def draw(record: GraphRecord, managed: bool) -> Figure:
    data = record.data
    if len(data.variables) > MOST_VARIABLES:
        raise TooLarge(
            f"A picture may have {MOST_VARIABLES} variables, and this graph has "
            f"{len(data.variables):,}.",
            Remedy("Export it to DOT or networkx"),
        )
    titles = titles_of(data)
    names = [_lines(str(titles.get(name, name))) for name in data.variables]
    place_of = {name: place for place, name in enumerate(data.variables)}
    pairs = [(place_of[edge.a], place_of[edge.b]) for edge in record.in_graph]
    layout = lay_out(record.graph.matrix, np.array(data.tiers), pairs)
    boxes = _boxes(names, layout)
    x = layout.x * (boxes.width + _BETWEEN_BOXES)

    width = layout.width * (boxes.width + _BETWEEN_BOXES) + 2 * _SIDE_MARGIN
    width = max(width, _NARROWEST_FIGURE)
    height = boxes.pitch * (layout.rows.max() + 1) + _LEGEND
    figure = new_figure(width, height, managed, layout=None)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_xlim(-width / 2, width / 2)
    axes.set_ylim(boxes.pitch / 2 - height, boxes.pitch / 2)
    axes.set_axis_off()

    _draw_tiers(axes, np.array(data.tiers), layout, boxes)
    for node, lines in enumerate(names):
        _draw_node(axes, lines, x[node], boxes.middle(layout.rows[node]), boxes)
    paths = _paths(layout, x, boxes)
    for edge, (a, _), route, path in zip(record.in_graph, pairs, layout.routes, paths):
        _draw_edge(axes, edge, path if route[0] == a else path[::-1])
    _add_legend(axes, record)
    return figure


def _lines(name: str) -> list[str]:
    """Broken at spaces and underscores. Too long a name loses its middle."""
    words = name.replace("_", "_ ")
    lines = [line.replace("_ ", "_") for line in textwrap.wrap(words, _LONGEST_LINE)]
    if len(lines) <= _MOST_LINES:
        return lines or [""]
    return [*lines[: _MOST_LINES - 2], f"{lines[_MOST_LINES - 2]}…", lines[-1]]


def _boxes(names: list[list[str]], layout: Placement) -> _Boxes:
    longest = max(len(line) for lines in names for line in lines)
    width = max(_CHARACTER * longest + _PADDING, _NARROWEST_BOX)
    height = _LINE * max(map(len, names)) + _PADDING
    gap = _BETWEEN_ROWS + _RISE_PER_WIDTH * layout.width * width
    return _Boxes(width=width, height=height, pitch=height + gap)


def _draw_tiers(axes: Axes, tiers: Ints, layout: Placement, boxes: _Boxes) -> None:
    if not tiers.any():
        return
    reach = boxes.height / 2 + _PADDING
    for tier in np.unique(tiers):
        rows = layout.rows[: len(tiers)][tiers == tier]
        top = boxes.middle(rows.min()) + reach
        bottom = boxes.middle(rows.max()) - reach
        axes.axhspan(bottom, top, color=BAND, linewidth=0, zorder=0)
        axes.text(
            axes.get_xlim()[0] + _SIDE_MARGIN / 2,
            (top + bottom) / 2,
            f"Tier {tier + 1}",
            rotation=90,
            ha="center",
            va="center",
            color=TIER_NAME,
            fontsize=_FONT_SIZE,
        )


def _draw_node(axes: Axes, lines: list[str], x: float, y: float, boxes: _Boxes) -> None:
    from matplotlib.patches import FancyBboxPatch

    box = FancyBboxPatch(
        xy=(x - boxes.width / 2, y - boxes.height / 2),
        width=boxes.width,
        height=boxes.height,
        boxstyle="round,pad=0,rounding_size=0.04",
        facecolor="white",
        edgecolor=INK,
        linewidth=0.6,
        zorder=4,
    )
    axes.add_patch(box)
    text = without_mathematics("\n".join(lines))
    axes.text(
        x, y, text, ha="center", va="center", color=INK, fontsize=_FONT_SIZE, zorder=5
    )


# The edges.


def _paths(layout: Placement, x: Floats, boxes: _Boxes) -> list[Floats]:
    """Each edge's (x, y) from the top down. It is upright beside and near the boxes."""
    leaves = _ports([route[:2] for route in layout.routes], x, boxes)
    enters = _ports([route[:-3:-1] for route in layout.routes], x, boxes)
    steps = np.linspace(0, 1, _POINTS)
    eased = steps**2 * (3 - 2 * steps)
    paths: list[Floats] = []
    for route, first, last in zip(layout.routes, leaves, enters):
        places = [first, *x[route[1:-1]], last]
        pieces: list[Any] = []
        for row, (upper, lower) in enumerate(
            itertools.pairwise(places), start=layout.rows[route[0]]
        ):
            top = boxes.middle(row) - boxes.height / 2
            bottom = boxes.middle(row + 1) + boxes.height / 2
            heights = np.linspace(top - _HEAD / 2, bottom + _HEAD, _POINTS)
            curve = np.column_stack([upper + (lower - upper) * eased, heights])
            pieces += [[(upper, top)], curve, [(lower, bottom)]]
        paths.append(np.vstack(pieces))
    return paths


def _ports(ends: list[list[int]], x: Floats, boxes: _Boxes) -> Floats:
    """Where each edge meets its node, in the order of the points that they lead to."""
    edges_at = defaultdict(list)
    for edge, (node, _) in enumerate(ends):
        edges_at[node].append(edge)
    ports = np.empty(len(ends))
    for node, edges in edges_at.items():
        edges.sort(key=lambda edge: x[ends[edge][1]])
        shares = (np.arange(len(edges)) + 0.5) / len(edges) - 0.5
        ports[edges] = x[node] + _PORTS * boxes.width * shares
    return ports


def _draw_edge(axes: Axes, edge: JoinedPair, path: Floats) -> None:
    """The `path` runs from a to b."""
    colour = _NO_SIGN
    if edge.strength is not None:
        colour = BLUE if edge.strength >= 0 else ORANGE
    joined = 1 if edge.joined is None else edge.joined
    axes.plot(
        *path.T,
        color=colour,
        linewidth=_line_width(joined),
        linestyle=_DASHES if edge.kind == "clash" else "-",
        solid_capstyle="butt",
        zorder=2,
    )
    is_stable = edge.a_to_b is None or edge.a_to_b > _STABLE * joined
    if edge.kind != "undirected":
        _draw_head(axes, path, colour, is_filled=is_stable and edge.kind != "clash")
    if edge.kind == "clash":
        _draw_head(axes, path[::-1], colour, is_filled=False)


def _line_width(joined: float) -> float:
    return _THINNEST + (_THICKEST - _THINNEST) * joined**2


def _draw_head(axes: Axes, path: Floats, colour: str, is_filled: bool) -> None:
    x, tip = path[-1]
    base = tip + _HEAD * np.sign(path[0, 1] - tip)
    axes.fill(
        [x, x - _HEAD / 2, x + _HEAD / 2],
        [tip, base, base],
        facecolor=colour if is_filled else "white",
        edgecolor=colour,
        linewidth=0.7,
        zorder=3,
    )


def _add_legend(axes: Axes, record: GraphRecord) -> None:
    from matplotlib.lines import Line2D

    def line(label: str, colour: str = INK, **style: Any) -> Line2D:
        return Line2D([], [], color=colour, label=label, **style)

    edges = record.in_graph
    entries = [line("positive", BLUE), line("negative", ORANGE)]
    if any(edge.strength is None for edge in edges):
        entries.append(line("with a category", _NO_SIGN))
    if record.resamples:
        head: dict[str, Any] = {"marker": "v", "markersize": 5, "linestyle": "none"}
        entries += [
            line("joined in all resamples", linewidth=_line_width(1)),
            line("in half of them", linewidth=_line_width(0.5)),
            line("direction mostly recurs", **head),
            line("it does not", markerfacecolor="white", **head),
        ]
    if any(edge.kind == "undirected" for edge in edges):
        entries.append(line("no head: direction unknown", linewidth=0.8))
    if any(edge.kind == "clash" for edge in edges):
        entries.append(line("clash of directions", linestyle=_DASHES))
    axes.legend(
        handles=entries, loc="lower center", ncols=3, fontsize=_FONT_SIZE, frameon=False
    )
