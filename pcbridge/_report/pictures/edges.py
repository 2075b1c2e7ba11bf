"""What the plausible graphs say of each edge, and the two matrices that show it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._discovery.evidence import EdgeSupport
from pcbridge._report.pictures.canvas import (
    GREEN,
    INK,
    ORANGE,
    TITLE_SIZE,
    literal,
    new_figure,
)
from pcbridge._result.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

SETTLED = 0.8  # the share of an edge's support that one direction needs
# An edge at the outcome counts this many times less than one at the exposure.
_OUTCOME_DISCOUNT = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class Consensus:
    """Variables go by their positions in the table."""

    support: EdgeSupport
    tiers: Ints
    sets: Flags  # adjustment sets × variables
    end_sets: Flags  # the two that give the lower end and the upper
    exposure: int
    outcome: int

    def nearest(self, most: int, least_tie: float = 0) -> Ints:
        """The exposure, the outcome, and the variables most tied to them.

        They are in order of tier. Within a tier the exposure comes after the
        covariates, and the outcome after that.
        """
        at_exposure = self.support.adjacent[self.exposure]
        at_outcome = self.support.adjacent[self.outcome]
        tie = np.maximum(at_exposure, at_outcome / _OUTCOME_DISCOUNT)
        # Each of these reasons outranks any edge, and holds only where those before do.
        is_adjusted_for = self.sets.any(axis=0)
        tie += is_adjusted_for
        tie += is_adjusted_for & ~self.sets.all(axis=0)
        tie += self.end_sets[0] != self.end_sets[1]
        tie[[self.exposure, self.outcome]] = np.inf
        ranked = np.argsort(-tie, kind="stable")[:most]
        chosen = np.sort(ranked[tie[ranked] >= least_tie])
        # The last key is the first to be sorted on.
        keys = (chosen == self.exposure, chosen == self.outcome, self.tiers[chosen])
        return chosen[np.lexsort(keys)]


def consensus_of(record: Record) -> Consensus:
    names = record.data.variables
    tiers = np.array(record.data.tiers)
    exposure = names.index(record.target.exposure)
    support = record.evidence.edge_support(tiers)
    if record.evidence.best_dags is not None:
        support = _agreeing_with(record.sets, support, tiers, exposure)
    return Consensus(
        support=support,
        tiers=tiers,
        sets=record.sets,
        end_sets=record.sets[record.answers[0].end_sets],
        exposure=exposure,
        outcome=names.index(record.target.outcome),
    )


def _agreeing_with(
    sets: Flags, support: EdgeSupport, tiers: Ints, exposure: int
) -> EdgeSupport:
    """The best graphs may agree on an arrow that other plausible orders reverse.

    So an edge at the exposure has no direction if only some of the sets hold its end.
    """
    is_open = sets.any(axis=0) & ~sets.all(axis=0) & (tiers == tiers[exposure])
    directed = support.directed.copy()
    directed[exposure, is_open] = directed[is_open, exposure] = 0
    return support._replace(directed=directed)


# Two matrices: how often each pair of variables is joined, and in which direction.

_MOST_VARIABLES = 60
_MOST_SIDE_BY_SIDE = 8
_MOST_WITH_NUMBERS = 24  # variables; with more, the cells are too small to write in
_LEAST_WRITTEN = 0.005  # a smaller share would be written as 0%
_DARK = 0.55  # a cell with a larger share needs white writing
# In inches.
_NAMES_WIDTH = 2.2
_CELL = 0.2
_LARGEST_PANEL = 8
_COLOUR_BAR_WIDTH = 1.2
_TITLES_HEIGHT = 1.7
# In points.
_LARGEST_FONT = 9.0
_ROOM_FOR_NAMES = 380  # along one side of a matrix


class _Heading(NamedTuple):
    """A variable that has a row and a column, and how its name is written."""

    name: str
    tier: int
    colour: str = INK
    weight: str = "normal"


def draw(record: Record, managed: bool) -> Figure:
    consensus = consensus_of(record)
    shown = consensus.nearest(_MOST_VARIABLES)
    headings = _headings(record, consensus, shown)
    adjacent = consensus.support.adjacent[np.ix_(shown, shown)]
    directed = consensus.support.directed[np.ix_(shown, shown)]
    commoner_direction = np.maximum(directed, directed.T)
    unsettled = (adjacent > 0) & (commoner_direction < SETTLED * adjacent)
    arrows = np.where(unsettled, 0, directed)

    figure, panels = _two_panels(len(shown), managed)
    left, right = panels
    _draw_matrix(left, adjacent, headings, title="Joined")
    image = _draw_matrix(right, arrows, headings, title="Pointing from row to column")
    _mark_unsettled(right, unsettled)
    figure.colorbar(
        image, ax=panels, shrink=0.4, aspect=30, label=f"% of {consensus.support.of}"
    )
    figure.suptitle(_title(len(shown), len(consensus.tiers)), fontsize=TITLE_SIZE)
    return figure


def _headings(record: Record, consensus: Consensus, shown: Ints) -> list[_Heading]:
    highlights = {consensus.exposure: ORANGE, consensus.outcome: GREEN}
    headings = []
    for place in shown.tolist():
        name = literal(record.data.variables[place], width=24)
        tier = record.data.tiers[place]
        if colour := highlights.get(place):
            headings.append(_Heading(name, tier, colour=colour, weight="bold"))
        else:
            headings.append(_Heading(name, tier))
    return headings


def _two_panels(size: int, managed: bool) -> tuple[Figure, list[Axes]]:
    """Large ones go one above the other, so that a page need not shrink them."""
    panel = min(_NAMES_WIDTH + _CELL * size, _LARGEST_PANEL)
    if size <= _MOST_SIDE_BY_SIDE:
        figure = new_figure(
            2 * panel + _COLOUR_BAR_WIDTH, panel + _TITLES_HEIGHT, managed
        )
        return figure, list(figure.subplots(1, 2, sharey=True))
    figure = new_figure(
        panel + _COLOUR_BAR_WIDTH, 2 * panel + _TITLES_HEIGHT / 2, managed
    )
    return figure, list(figure.subplots(2, 1))


def _draw_matrix(
    axes: Axes, shares: Floats, headings: list[_Heading], title: str
) -> AxesImage:
    image = axes.imshow(100 * shares, cmap="Blues", vmin=0, vmax=100)
    _name_rows_and_columns(axes, headings)
    if len(headings) <= _MOST_WITH_NUMBERS:
        _write_percentages(axes, shares)
    _divide_tiers(axes, headings)
    axes.set_title(title, fontsize=TITLE_SIZE)
    return image


def _name_rows_and_columns(axes: Axes, headings: list[_Heading]) -> None:
    size = len(headings)
    names = [heading.name for heading in headings]
    axes.set_xticks(range(size), names, rotation=90, fontsize=_font_size(size))
    axes.set_yticks(range(size), names, fontsize=_font_size(size))
    for ticks in (axes.get_xticklabels(), axes.get_yticklabels()):
        for tick, heading in zip(ticks, headings):
            tick.set(color=heading.colour, fontweight=heading.weight)


def _write_percentages(axes: Axes, shares: Floats) -> None:
    for row, column in np.argwhere(shares >= _LEAST_WRITTEN):
        share = shares[row, column]
        text = f"{100 * share:.0f}"
        ink = "white" if share > _DARK else INK
        axes.text(column, row, text, ha="center", va="center", color=ink, fontsize=7)


def _divide_tiers(axes: Axes, headings: list[_Heading]) -> None:
    tiers = [heading.tier for heading in headings]
    for last_of_its_tier in np.flatnonzero(np.diff(tiers)):
        border = last_of_its_tier + 0.5  # cells are centred on whole numbers
        axes.axhline(border, color=INK, linewidth=1)
        axes.axvline(border, color=INK, linewidth=1)


def _mark_unsettled(axes: Axes, unsettled: Flags) -> None:
    size = _font_size(len(unsettled))
    for row, column in np.argwhere(unsettled):
        axes.text(column, row, "?", ha="center", va="center", color=INK, fontsize=size)


def _font_size(rows: int) -> float:
    return min(_LARGEST_FONT, _ROOM_FOR_NAMES / rows)


def _title(variables_shown: int, variables: int) -> str:
    title = (
        "Lines divide the tiers.\nA question mark means that the data cannot tell the "
        "direction"
    )
    if variables_shown < variables:
        title += (
            f"\nThe {variables_shown} of {variables} variables nearest to the exposure"
        )
    return title
