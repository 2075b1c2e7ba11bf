"""The consensus graph, and what was adjusted for.

The variables stand in one column, from the earliest tier down. The exposure's edges
curve out to the left of it, and all others to the right. Lengths are in inches.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._report.pictures.canvas import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    TITLE_SIZE,
    literal,
    new_figure,
)
from pcbridge._report.pictures.consensus import Consensus, consensus_of
from pcbridge._report.pictures.graph_arcs import (
    DASHES,
    HALF_BOX,
    LEAST_SUPPORT,
    PITCH,
    Heights,
    draw_arcs,
)
from pcbridge._result.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WHOLE_GRAPH = 16  # variables; with more, only the exposure's neighbourhood is drawn
_MOST_NODES = 24

_WIDTH = 8
_TITLE_AND_LEGEND = 2.3
_TIER_NAMES_AT = -3.95  # just inside the left edge
# In rows.
_BOX_HEIGHT = 0.8
_GAP_BETWEEN_TIERS = 0.5
_BAND_MARGIN = 0.6  # from the middle of a tier's outer nodes to the edge of its band
_MARGIN = 0.7  # from the middle of the first or last node to the edge of the picture

_BAND_COLOUR = "#f1f3f5"
_TIER_NAME_COLOUR = "#57606a"
_FAINT_GREY = "#c5c8cc"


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
    least_tie = 0 if _fits_whole(consensus) else LEAST_SUPPORT
    shown = consensus.nearest(_MOST_NODES, least_tie)
    rows = _rows(consensus.tiers[shown])
    heights = dict(zip(shown.tolist(), -PITCH * rows))

    figure = new_figure(_WIDTH, PITCH * rows[-1] + _TITLE_AND_LEGEND, managed)
    axes = figure.subplots()
    axes.set_xlim(-_WIDTH / 2, _WIDTH / 2)
    axes.set_ylim(-PITCH * (rows[-1] + _MARGIN), _MARGIN * PITCH)
    axes.set_axis_off()
    _draw_tiers(axes, consensus.tiers, heights)
    for variable, height in heights.items():
        name = literal(record.data.variables[variable], width=22)
        _draw_node(axes, name, height, _role_of(variable, consensus))
    draw_arcs(axes, consensus, heights)
    _add_legend(figure)
    figure.suptitle(_title(record, consensus, len(shown)), fontsize=TITLE_SIZE)
    return figure


def _fits_whole(consensus: Consensus) -> bool:
    return len(consensus.tiers) <= _WHOLE_GRAPH


def _rows(tiers: Ints) -> Floats:
    """The row of each node, counted down from 0, with a gap before each new tier."""
    _, tiers_above = np.unique(tiers, return_inverse=True)
    return np.arange(len(tiers)) + _GAP_BETWEEN_TIERS * tiers_above


def _draw_tiers(axes: Axes, tiers: Ints, heights: Heights) -> None:
    """A named band behind the nodes of each tier."""
    margin = _BAND_MARGIN * PITCH
    for tier in np.unique(tiers[list(heights)]):
        own = [heights[variable] for variable in heights if tiers[variable] == tier]
        axes.axhspan(min(own) - margin, max(own) + margin, color=_BAND_COLOUR, zorder=0)
        axes.text(
            _TIER_NAMES_AT,
            max(own),
            f"Tier {tier + 1}",
            va="center",
            color=_TIER_NAME_COLOUR,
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
        xy=(-HALF_BOX, height - _BOX_HEIGHT / 2 * PITCH),
        width=2 * HALF_BOX,
        height=_BOX_HEIGHT * PITCH,
        facecolor=role.fill,
        edgecolor=INK,
        linewidth=0.6,
        zorder=4,
    )
    axes.add_patch(box)
    axes.text(
        0, height, name, ha="center", va="center", color=role.ink, fontsize=9, zorder=5
    )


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
        Line2D([], [], color=INK, linestyle=DASHES, label=unsettled),
        Line2D([], [], color=_FAINT_GREY, linewidth=1.4, label=of_covariates),
    ]
    figure.supxlabel("\n\n\n", fontsize=10)  # it makes room for the legend
    figure.legend(
        handles=[*boxes, *lines],
        loc="lower center",
        ncols=3,
        fontsize=8.5,
        frameon=False,
    )


def _title(record: Record, consensus: Consensus, nodes_shown: int) -> str:
    lines = [f"Edges in {consensus.support.of}"]
    if not _fits_whole(consensus):
        lines.append(
            f"The exposure's neighbourhood: {nodes_shown} of {len(consensus.tiers)} "
            "variables"
        )
    if _outcome_was_not_searched(record, consensus):
        lines.append("Only edges into the exposure's tier are learned")
    return "\n".join(lines)


def _outcome_was_not_searched(record: Record, consensus: Consensus) -> bool:
    """A method without runs learns no edges into the tiers after the exposure's."""
    has_runs = len(record.runs.graphs) > 0
    has_edges = consensus.support.adjacent[consensus.outcome].any()
    is_later = consensus.tiers[consensus.outcome] > consensus.tiers[consensus.exposure]
    return is_later and not has_edges and not has_runs
