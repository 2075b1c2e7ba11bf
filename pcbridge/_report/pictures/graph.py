"""The consensus graph, and what was adjusted for.

The variables stand in one column, from the earliest tier down. The exposure's edges
curve out to the left of it, and all others to the right. Lengths are in inches, and the
middle of the column is at x = 0.
"""

from __future__ import annotations

import itertools
from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._report.pictures.canvas import (
    BAND,
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    TIER_NAME,
    TITLE_SIZE,
    literal,
    new_figure,
)
from pcbridge._report.pictures.edges import SETTLED, Consensus, consensus_of
from pcbridge._result.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The height of each variable that is shown, from the top one, at 0, downwards.
Heights = dict[int, float]

_WHOLE_GRAPH = 16  # variables; with more, only those that bear on the exposure
_MOST_NODES = 48
_MOST_NEVER_ADJUSTED_FOR = 12  # in a neighbourhood
_LEAST_SUPPORT = 0.1  # of an edge at the outcome; all at the exposure are drawn
_MAJORITY = 0.5  # for an edge between covariates

_WIDTH = 8
_HALF_BOX = 0.95  # half the width of a node
_PITCH = 0.36  # from one row of the column to the next
_TITLE_AND_LEGEND = 2.8
_TIER_NAMES_AT = -3.95  # just inside the left edge
# In rows.
_BOX_HEIGHT = 0.8
_GAP_BETWEEN_TIERS = 0.5
_BAND_MARGIN = 0.6  # from the middle of a tier's outer nodes to the edge of its band
_MARGIN = 0.7  # from the middle of the first or last node to the edge of the picture

_AT_THE_LOWER_END = "v"  # markers
_AT_THE_UPPER_END = "^"
_MARK_INSET = 0.08
_MARK_SIZE = 5
_FAINT_GREY = "#c5c8cc"
_DASHES = (0, (3, 1.5))  # for an edge whose direction is not settled


class _Role(NamedTuple):
    label: str
    fill: str
    ink: str


_EXPOSURE = _Role("exposure", fill=ORANGE, ink="white")
_OUTCOME = _Role("outcome", fill=GREEN, ink="white")
_ALWAYS = _Role("always adjusted for", fill=BLUE, ink="white")
_SOMETIMES = _Role("sometimes adjusted for", fill="#bcdcf0", ink=INK)
_NEVER = _Role("never adjusted for", fill="white", ink=INK)


def draw(record: Record, managed: bool) -> Figure:
    consensus = consensus_of(record)
    shown = _shown(consensus)
    rows = _rows(consensus.tiers[shown])
    heights = dict(zip(shown.tolist(), -_PITCH * rows))

    figure = new_figure(_WIDTH, _PITCH * rows[-1] + _TITLE_AND_LEGEND, managed)
    axes = figure.subplots()
    axes.set_xlim(-_WIDTH / 2, _WIDTH / 2)
    axes.set_ylim(-_PITCH * (rows[-1] + _MARGIN), _MARGIN * _PITCH)
    axes.set_axis_off()
    _draw_tiers(axes, consensus.tiers, heights)
    for variable, height in heights.items():
        name = literal(record.data.variables[variable], width=22)
        _draw_node(axes, name, height, _role_of(variable, consensus))
        _mark_ends(axes, variable, height, consensus)
    _draw_arcs(axes, consensus, heights)
    _add_legend(figure)
    figure.suptitle(_title(record, consensus, shown), fontsize=TITLE_SIZE)
    return figure


def _fits_whole(consensus: Consensus) -> bool:
    return len(consensus.tiers) <= _WHOLE_GRAPH


def _shown(consensus: Consensus) -> Ints:
    """All that was ever adjusted for, if there is room; and then the neighbours."""
    if _fits_whole(consensus):
        return consensus.nearest(_WHOLE_GRAPH)
    most = int(consensus.sets.any(axis=0).sum()) + _MOST_NEVER_ADJUSTED_FOR
    return consensus.nearest(min(most, _MOST_NODES), _LEAST_SUPPORT)


def _rows(tiers: Ints) -> Floats:
    """The row of each node, counted down from 0, with a gap before each new tier."""
    _, tiers_above = np.unique(tiers, return_inverse=True)
    return np.arange(len(tiers)) + _GAP_BETWEEN_TIERS * tiers_above


def _draw_tiers(axes: Axes, tiers: Ints, heights: Heights) -> None:
    """A named band behind the nodes of each tier."""
    margin = _BAND_MARGIN * _PITCH
    for tier in np.unique(tiers[list(heights)]):
        own = [heights[variable] for variable in heights if tiers[variable] == tier]
        axes.axhspan(min(own) - margin, max(own) + margin, color=BAND, zorder=0)
        axes.text(
            _TIER_NAMES_AT,
            max(own),
            f"Tier {tier + 1}",
            va="center",
            color=TIER_NAME,
            fontsize=9,
        )


def _role_of(variable: int, consensus: Consensus) -> _Role:
    if variable == consensus.exposure:
        return _EXPOSURE
    if variable == consensus.outcome:
        return _OUTCOME
    is_in_set = consensus.sets[:, variable]
    if is_in_set.all():
        return _ALWAYS
    if is_in_set.any():
        return _SOMETIMES
    return _NEVER


def _draw_node(axes: Axes, name: str, height: float, role: _Role) -> None:
    from matplotlib.patches import Rectangle

    box = Rectangle(
        xy=(-_HALF_BOX, height - _BOX_HEIGHT / 2 * _PITCH),
        width=2 * _HALF_BOX,
        height=_BOX_HEIGHT * _PITCH,
        facecolor=role.fill,
        edgecolor=INK,
        linewidth=0.6,
        zorder=4,
    )
    axes.add_patch(box)
    axes.text(
        0, height, name, ha="center", va="center", color=role.ink, fontsize=9, zorder=5
    )


def _mark_ends(axes: Axes, variable: int, height: float, consensus: Consensus) -> None:
    """Where the sets at the interval's two ends differ, which of them has it."""
    in_lower, in_upper = consensus.end_sets[:, variable]
    if in_lower != in_upper and variable != consensus.outcome:
        marker = _AT_THE_LOWER_END if in_lower else _AT_THE_UPPER_END
        x = _HALF_BOX - _MARK_INSET
        axes.plot(x, height, marker, color=INK, markersize=_MARK_SIZE, zorder=5)


def _add_legend(figure: Figure) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    boxes = [
        Patch(facecolor=role.fill, edgecolor=INK, linewidth=0.6, label=role.label)
        for role in (_EXPOSURE, _OUTCOME, _ALWAYS, _SOMETIMES, _NEVER)
    ]
    unsettled = "the data cannot tell the direction"
    of_covariates = "common edges between covariates"
    lines = [
        Line2D([], [], color=INK, linewidth=2.4, label="thick: in all the graphs"),
        Line2D([], [], color=INK, linewidth=0.6, label="thin: in few of them"),
        Line2D([], [], color=INK, linestyle=_DASHES, label=unsettled),
        Line2D([], [], color=_FAINT_GREY, linewidth=1.4, label=of_covariates),
    ]
    ends = {"lower": _AT_THE_LOWER_END, "upper": _AT_THE_UPPER_END}
    lines += [
        Line2D(
            [],
            [],
            color=INK,
            marker=marker,
            linestyle="none",
            label=f"in the set of the {end} end",
        )
        for end, marker in ends.items()
    ]
    figure.supxlabel("\n\n\n\n", fontsize=10)  # it makes room for the legend
    figure.legend(
        handles=[*boxes, *lines],
        loc="lower center",
        ncols=3,
        fontsize=8.5,
        frameon=False,
    )


def _title(record: Record, consensus: Consensus, shown: Ints) -> str:
    lines = [f"Edges in {consensus.support.of}"]
    hidden = np.setdiff1d(np.arange(len(consensus.tiers)), shown).tolist()
    roles = Counter(_role_of(variable, consensus).label for variable in hidden)
    if roles:
        counts = (f"{count:,} {label}" for label, count in roles.items())
        lines.append(f"Not shown: {', '.join(counts)}")
    is_adjusted_for = consensus.sets.any(axis=0)
    is_adjusted_for[consensus.outcome] = False
    if (is_adjusted_for & (consensus.support.adjacent[consensus.exposure] == 0)).any():
        lines.append("The sets also hold columns that have no edge to the exposure")
    if _outcome_was_not_searched(record, consensus):
        lines.append("Only edges into the exposure's tier are learned")
    return "\n".join(lines)


def _outcome_was_not_searched(record: Record, consensus: Consensus) -> bool:
    """A method without runs learns no edges into the tiers after the exposure's."""
    has_runs = len(record.runs.graphs) > 0
    has_edges = consensus.support.adjacent[consensus.outcome].any()
    is_later = consensus.tiers[consensus.outcome] > consensus.tiers[consensus.exposure]
    return is_later and not has_edges and not has_runs


# The edges, as arcs beside the column of nodes.

_LEFT = -1
_RIGHT = 1
_STEM = 0.1  # the straight part, where an arc leaves a node
_HEAD_OFFSET = 0.06  # from the side of a node to the middle of an arrowhead
_LEAST_BULGE = 0.2
_MORE_BULGE = 2.2  # for an arc that spans the whole column
_MOST_INSET = 0.3  # of a row: how far from a node's middle an arc may meet it
_POINTS = 60  # along an arc


class _ArcKind(NamedTuple):
    colour: str
    side: int
    least_support: float  # an edge is drawn if it has more than this
    is_faint: bool = False


_AT_EXPOSURE = _ArcKind(colour=ORANGE, side=_LEFT, least_support=0)
_AT_OUTCOME = _ArcKind(colour=GREEN, side=_RIGHT, least_support=_LEAST_SUPPORT)
_OF_COVARIATES = _ArcKind(
    colour=GREY, side=_RIGHT, least_support=_MAJORITY, is_faint=True
)


class _Joining(NamedTuple):
    kind: _ArcKind
    support: float  # the share of the graphs that have it
    points_up: bool
    points_down: bool


class _Arc(NamedTuple):
    """Its points run from the upper node to the lower one."""

    x: list[float]
    y: list[float]


class _Pen(NamedTuple):
    alpha: float
    linewidth: float
    head_size: float
    zorder: int


def _draw_arcs(axes: Axes, consensus: Consensus, heights: Heights) -> None:
    column_length = -min(heights.values())
    for upper, lower in itertools.combinations(heights, 2):
        edge = _edge_between(upper, lower, consensus)
        if edge.support > edge.kind.least_support:
            arc = _arc(heights[upper], heights[lower], column_length, edge.kind.side)
            _draw_edge(axes, edge, arc)


def _edge_between(upper: int, lower: int, consensus: Consensus) -> _Joining:
    if consensus.exposure in (upper, lower):
        kind = _AT_EXPOSURE
    elif consensus.outcome in (upper, lower):
        kind = _AT_OUTCOME
    else:
        kind = _OF_COVARIATES
    support = float(consensus.support.adjacent[upper, lower])
    directed = consensus.support.directed
    return _Joining(
        kind=kind,
        support=support,
        points_up=directed[lower, upper] >= SETTLED * support,
        points_down=directed[upper, lower] >= SETTLED * support,
    )


def _arc(upper: float, lower: float, column_length: float, side: int) -> _Arc:
    """Half an ellipse between two heights, with a short stem at each end.

    A longer arc bulges further, and meets its nodes further from each other, so that
    the arcs at one node nest and do not cross.
    """
    span = (upper - lower) / column_length
    inset = _MOST_INSET * _PITCH * (2 * span - 1)
    top = upper + inset
    bottom = lower - inset
    bulge = _LEAST_BULGE + _MORE_BULGE * span
    angles = np.linspace(0, np.pi, _POINTS)
    x = side * (_HALF_BOX + _STEM + bulge * np.sin(angles))
    y = (top + bottom) / 2 + (top - bottom) / 2 * np.cos(angles)
    return _Arc(x=[side * _HALF_BOX, *x, side * _HALF_BOX], y=[top, *y, bottom])


def _draw_edge(axes: Axes, edge: _Joining, arc: _Arc) -> None:
    pen = _pen_for(edge)
    is_settled = edge.points_up or edge.points_down
    axes.plot(
        arc.x,
        arc.y,
        linestyle="-" if is_settled else _DASHES,
        linewidth=pen.linewidth,
        color=edge.kind.colour,
        alpha=pen.alpha,
        zorder=pen.zorder,
    )
    if edge.points_up:
        _draw_head(axes, edge.kind, pen, height=arc.y[0])
    if edge.points_down:
        _draw_head(axes, edge.kind, pen, height=arc.y[-1])


def _pen_for(edge: _Joining) -> _Pen:
    """An edge with more support is thicker, and darker too unless it is a faint one."""
    if edge.kind.is_faint:
        return _Pen(alpha=0.3, linewidth=0.4 + edge.support, head_size=5, zorder=1)
    return _Pen(
        alpha=0.35 + 0.6 * edge.support,
        linewidth=0.4 + 2 * edge.support,
        head_size=7,
        zorder=2,
    )


def _draw_head(axes: Axes, kind: _ArcKind, pen: _Pen, height: float) -> None:
    towards_the_node = ">" if kind.side == _LEFT else "<"
    axes.plot(
        kind.side * (_HALF_BOX + _HEAD_OFFSET),
        height,
        towards_the_node,
        markersize=pen.head_size,
        markeredgewidth=0,
        color=kind.colour,
        alpha=pen.alpha,
        zorder=pen.zorder,
    )
