"""The edges of the consensus graph, as arcs beside its column of nodes.

The middle of the column is at x = 0, and lengths are in inches.
"""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pcbridge._report.pictures.canvas import GREEN, GREY, ORANGE
from pcbridge._report.pictures.consensus import SETTLED, Consensus

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The height of each variable that is shown, from the top one, at 0, downwards.
Heights = dict[int, float]

HALF_BOX = 0.95  # half the width of a node
PITCH = 0.36  # from one row of the column to the next
DASHES = (0, (3, 1.5))  # for an edge whose direction is not settled
LEAST_SUPPORT = 0.1  # of an edge at the outcome; all at the exposure are drawn
_MAJORITY = 0.5  # for an edge between covariates

_LEFT = -1
_RIGHT = 1
_STEM = 0.1  # the straight part, where an arc leaves a node
_HEAD_OFFSET = 0.06  # from the side of a node to the middle of an arrowhead
_LEAST_BULGE = 0.2
_MORE_BULGE = 2.2  # for an arc that spans the whole column
_MOST_INSET = 0.3  # of a row: how far from a node's middle an arc may meet it
_POINTS = 60  # along an arc


class _Kind(NamedTuple):
    colour: str
    side: int
    least_support: float  # an edge is drawn if it has more than this
    is_faint: bool = False


_AT_EXPOSURE = _Kind(colour=ORANGE, side=_LEFT, least_support=0)
_AT_OUTCOME = _Kind(colour=GREEN, side=_RIGHT, least_support=LEAST_SUPPORT)
_OF_COVARIATES = _Kind(colour=GREY, side=_RIGHT, least_support=_MAJORITY, is_faint=True)


class _Edge(NamedTuple):
    kind: _Kind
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


def draw_arcs(axes: Axes, consensus: Consensus, heights: Heights) -> None:
    column_length = -min(heights.values())
    for upper, lower in itertools.combinations(heights, 2):
        edge = _edge_between(upper, lower, consensus)
        if edge.support > edge.kind.least_support:
            arc = _arc(heights[upper], heights[lower], column_length, edge.kind.side)
            _draw_edge(axes, edge, arc)


def _edge_between(upper: int, lower: int, consensus: Consensus) -> _Edge:
    if consensus.exposure in (upper, lower):
        kind = _AT_EXPOSURE
    elif consensus.outcome in (upper, lower):
        kind = _AT_OUTCOME
    else:
        kind = _OF_COVARIATES
    support = float(consensus.support.adjacent[upper, lower])
    directed = consensus.support.directed
    return _Edge(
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
    inset = _MOST_INSET * PITCH * (2 * span - 1)
    top = upper + inset
    bottom = lower - inset
    bulge = _LEAST_BULGE + _MORE_BULGE * span
    angles = np.linspace(0, np.pi, _POINTS)
    x = side * (HALF_BOX + _STEM + bulge * np.sin(angles))
    y = (top + bottom) / 2 + (top - bottom) / 2 * np.cos(angles)
    return _Arc(x=[side * HALF_BOX, *x, side * HALF_BOX], y=[top, *y, bottom])


def _draw_edge(axes: Axes, edge: _Edge, arc: _Arc) -> None:
    pen = _pen_for(edge)
    is_settled = edge.points_up or edge.points_down
    axes.plot(
        arc.x,
        arc.y,
        linestyle="-" if is_settled else DASHES,
        linewidth=pen.linewidth,
        color=edge.kind.colour,
        alpha=pen.alpha,
        zorder=pen.zorder,
    )
    if edge.points_up:
        _draw_head(axes, edge.kind, pen, height=arc.y[0])
    if edge.points_down:
        _draw_head(axes, edge.kind, pen, height=arc.y[-1])


def _pen_for(edge: _Edge) -> _Pen:
    """An edge with more support is thicker, and darker too unless it is a faint one."""
    if edge.kind.is_faint:
        return _Pen(alpha=0.3, linewidth=0.4 + edge.support, head_size=5, zorder=1)
    return _Pen(
        alpha=0.35 + 0.6 * edge.support,
        linewidth=0.4 + 2 * edge.support,
        head_size=7,
        zorder=2,
    )


def _draw_head(axes: Axes, kind: _Kind, pen: _Pen, height: float) -> None:
    towards_the_node = ">" if kind.side == _LEFT else "<"
    axes.plot(
        kind.side * (HALF_BOX + _HEAD_OFFSET),
        height,
        towards_the_node,
        markersize=pen.head_size,
        markeredgewidth=0,
        color=kind.colour,
        alpha=pen.alpha,
        zorder=pen.zorder,
    )
