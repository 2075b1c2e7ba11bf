"""The pictures of the graph: the consensus by tier, and the matrices of edges."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pcbridge._common.extras import require
from pcbridge._common.types import Array
from pcbridge._methods.evidence import EdgeSupport
from pcbridge._report.canvas import BLUE, GREEN, GREY, INK, ORANGE, literal, new_figure
from pcbridge._result.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WHOLE_GRAPH = 16  # variables; with more, only the exposure's neighbourhood is drawn
_MOST_NODES = 24
_MOST_IN_MATRIX = 60
_MOST_LABELLED = 16
_LEAST_SUPPORT = 0.1  # of an edge at the outcome; all at the exposure are drawn
_MAJORITY = 0.5  # for an edge between covariates
_SETTLED = 0.8  # the share of an edge's support that one direction needs
_BOX = 0.95  # half the width of a node, in inches
_PITCH = 0.36
_ROLES = {
    "exposure": (ORANGE, "white"),
    "outcome": (GREEN, "white"),
    "always adjusted for": (BLUE, "white"),
    "sometimes adjusted for": ("#bcdcf0", INK),
    "never adjusted for": ("white", INK),
}


def _support(record: Record) -> tuple[EdgeSupport, Array, int, int]:
    tiers, names = np.array(record.data.tiers), record.data.variables
    x, y = names.index(record.target.exposure), names.index(record.target.outcome)
    return record.evidence.edge_support(tiers), tiers, x, y


def _nearest(
    record: Record, support: EdgeSupport, x: int, y: int, most: int, least: float
) -> Array:
    """The exposure, the outcome, and those most tied to the exposure, by tier."""
    tie = np.maximum(
        support.adjacent[x], support.adjacent[y] / 100
    ) + record.answer.sets.any(axis=0) * (support.adjacent[x] > 0)
    tie[[x, y]] = np.inf
    ranked = np.argsort(-tie, kind="stable")[:most]
    chosen = np.sort(ranked[tie[ranked] >= least])
    return chosen[
        np.lexsort((chosen == x, chosen == y, np.array(record.data.tiers)[chosen]))
    ]


def consensus(record: Record, managed: bool) -> Figure:
    """Variables from top to bottom by tier; the exposure's edges on the left."""
    support, tiers, x, y = _support(record)
    whole = len(tiers) <= _WHOLE_GRAPH
    shown = _nearest(record, support, x, y, _MOST_NODES, 0 if whole else _LEAST_SUPPORT)
    rows = np.arange(len(shown)) + 0.5 * np.unique(tiers[shown], return_inverse=True)[1]
    heights = dict(zip(shown.tolist(), -_PITCH * rows))
    figure = new_figure(8, _PITCH * rows[-1] + 2.3, managed)
    axes = figure.subplots()
    axes.set(xlim=(-4, 4), ylim=(-_PITCH * (rows[-1] + 0.7), 0.7 * _PITCH))
    axes.set_axis_off()
    for tier in np.unique(tiers[shown]):
        own = [heights[v] for v in shown if tiers[v] == tier]
        axes.axhspan(
            min(own) - 0.6 * _PITCH, max(own) + 0.6 * _PITCH, color="#f1f3f5", zorder=0
        )
        axes.text(
            -3.95,
            max(own),
            f"Tier {tier + 1}",
            va="center",
            color="#57606a",
            fontsize=9,
        )
    _draw_nodes(axes, record, heights, x, y)
    for a in heights:
        for b in heights:
            share, central = float(support.adjacent[a, b]), bool({a, b} & {x, y})
            least = 0 if x in (a, b) else _LEAST_SUPPORT if central else _MAJORITY
            if heights[a] > heights[b] and share > least:
                colour = ORANGE if x in (a, b) else GREEN if central else GREY
                heads = support.directed[[b, a], [a, b]] >= _SETTLED * share
                _draw_edge(
                    axes,
                    (heights[a], heights[b]),
                    rows[-1] * _PITCH,
                    share,
                    colour,
                    heads,
                )
    _legend(figure)
    title = f"Edges in {support.of}"
    if not whole:
        title += (
            f"\nThe exposure's neighbourhood: {len(shown)} of {len(tiers)} variables"
        )
    if (
        not support.adjacent[y].any()
        and tiers[y] > tiers[x]
        and not len(record.runs.graphs)
    ):
        title += "\nOnly edges into the exposure's tier are learned"
    figure.suptitle(title, fontsize=10)
    return figure


def _draw_nodes(
    axes: Any, record: Record, heights: dict[int, float], x: int, y: int
) -> None:
    box, styles = (
        require("matplotlib.patches", "Drawing").Rectangle,
        list(_ROLES.values()),
    )
    adjusted = record.answer.sets.mean(axis=0)
    for v, height in heights.items():
        fill, ink = styles[
            0
            if v == x
            else 1
            if v == y
            else 2
            if adjusted[v] == 1
            else 3
            if adjusted[v]
            else 4
        ]
        corner = -_BOX, height - 0.4 * _PITCH
        axes.add_patch(
            box(
                corner,
                2 * _BOX,
                0.8 * _PITCH,
                facecolor=fill,
                edgecolor=INK,
                linewidth=0.6,
                zorder=4,
            )
        )
        name = literal(record.data.variables[v], 22)
        axes.text(
            0, height, name, ha="center", va="center", color=ink, fontsize=9, zorder=5
        )


def _draw_edge(
    axes: Any,
    ends: tuple[float, float],
    whole: float,
    share: float,
    colour: str,
    heads: Array,
) -> None:
    """Half an ellipse. Longer edges bulge further, and meet a node further out."""
    side, span = -1 if colour == ORANGE else 1, (ends[0] - ends[1]) / whole
    inset = 0.3 * _PITCH * (2 * span - 1)
    top, bottom, turn = ends[0] + inset, ends[1] - inset, np.linspace(0, np.pi, 60)
    across = side * (_BOX + 0.1 + (0.2 + 2.2 * span) * np.sin(turn))
    down = (top + bottom) / 2 + (top - bottom) / 2 * np.cos(turn)
    faint = colour == GREY
    style = {
        "color": colour,
        "alpha": 0.3 if faint else 0.35 + 0.6 * share,
        "zorder": 2 - faint,
    }
    axes.plot(
        [side * _BOX, *across, side * _BOX],
        [top, *down, bottom],
        linestyle="-" if heads.any() else (0, (3, 1.5)),
        linewidth=0.4 + (1 if faint else 2) * share,
        **style,
    )
    for height in np.array([top, bottom])[heads]:
        marker = ">" if side < 0 else "<"
        axes.plot(
            side * (_BOX + 0.06),
            height,
            marker,
            markersize=5 if faint else 7,
            markeredgewidth=0,
            **style,
        )


def _legend(figure: Figure) -> None:
    patch = require("matplotlib.patches", "Drawing").Patch
    line = require("matplotlib.lines", "Drawing").Line2D
    handles = [
        patch(facecolor=fill, edgecolor=INK, linewidth=0.6, label=role)
        for role, (fill, _) in _ROLES.items()
    ]
    handles += [
        line([], [], color=INK, linewidth=2.4, label="thick: in all the graphs"),
        line([], [], color=INK, linewidth=0.6, label="thin: in few of them"),
        line(
            [],
            [],
            color=INK,
            linestyle=(0, (3, 1.5)),
            label="the data cannot tell the direction",
        ),
        line(
            [],
            [],
            color="#c5c8cc",
            linewidth=1.4,
            label="common edges between covariates",
        ),
    ]
    figure.supxlabel("\n\n\n", fontsize=10)  # room for the legend
    figure.legend(
        handles=handles, loc="lower center", ncols=3, fontsize=8.5, frameon=False
    )


def edges(record: Record, managed: bool) -> Figure:
    support, tiers, x, y = _support(record)
    shown = _nearest(record, support, x, y, _MOST_IN_MATRIX, 0)
    adjacent, directed = (part[np.ix_(shown, shown)] for part in support[:2])
    size, side = len(shown), min(2.2 + 0.2 * len(shown), 8)
    figure = new_figure(2 * side + 1.2, side + 1.7, managed)
    panels = figure.subplots(1, 2, sharey=True)
    unsettled = (adjacent > 0) & (
        np.maximum(directed, directed.T) < _SETTLED * adjacent
    )
    names, font = (
        [literal(record.data.variables[v], 24) for v in shown],
        min(9.0, 380 / size),
    )
    for axes, shares, title in zip(
        panels,
        (adjacent, directed * ~unsettled),
        ("Joined", "Pointing from row to column"),
    ):
        image = axes.imshow(100 * shares, cmap="Blues", vmin=0, vmax=100)
        axes.set_xticks(range(size), names, rotation=90, fontsize=font)
        axes.set_yticks(range(size), names, fontsize=font)
        for ticks in (axes.get_xticklabels(), axes.get_yticklabels()):
            for tick, v in zip(ticks, shown):
                tick.set(
                    color={x: ORANGE, y: GREEN}.get(v, INK),
                    fontweight="bold" if v in (x, y) else "normal",
                )
        for a, b in np.argwhere((shares >= 0.005) & (size <= _MOST_LABELLED)):
            ink = "white" if shares[a, b] > 0.55 else INK
            axes.text(
                b,
                a,
                f"{100 * shares[a, b]:.0f}",
                ha="center",
                va="center",
                color=ink,
                fontsize=7,
            )
        for border in np.flatnonzero(np.diff(tiers[shown])) + 0.5:
            axes.axhline(border, color=INK, linewidth=1)
            axes.axvline(border, color=INK, linewidth=1)
        axes.set_title(title, fontsize=10)
    for a, b in np.argwhere(unsettled):
        panels[1].text(b, a, "?", ha="center", va="center", color=INK, fontsize=font)
    figure.colorbar(image, ax=panels, shrink=0.6, label=f"% of {support.of}")
    title = (
        "Lines divide the tiers. A question mark means that the data cannot tell the "
        "direction"
    )
    if size < len(tiers):
        title += f"\nThe {size} of {len(tiers)} variables nearest to the exposure"
    figure.suptitle(title, fontsize=10)
    return figure
