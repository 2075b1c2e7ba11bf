"""The columns of a wide table that bear on one question. It is not in the paper.

Columns that are *known to come first* need no graph. If they are too many to adjust
for, they are chosen by the double selection of Belloni, Chernozhukov and Hansen (2014):
those that a lasso finds to predict the exposure, and those that predict the outcome. A
confounder is then lost only if both its links are weak.

Of the columns whose place is *open*, only the exposure's parents need be adjusted for.
They are among those that predict it, given each other: its Markov blanket. Two more
groups join those. The outcome's predictors catch a parent whose link to the exposure is
weak, and the blanket's own predictors show the colliders that direct its edges.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags
from pcbridge._data.wide import WideTable
from pcbridge._numerics.selection import Correlated, z_for_chance_entries

# The constants were chosen by simulation; see docs/wide.md.
MOST_ADJUSTED_PER_ROW = 0.5
_MOST_FIRST_KEPT_WHOLE = 200
_MOST_OPEN_KEPT_WHOLE = 30

# The number of unrelated columns that each selection lets in, on average.
_BY_CHANCE_AT_THE_QUESTION = 0.5
_BY_CHANCE_FURTHER_OUT = 0.1
# In the exposure's lasso, and in the outcome's. Chance entries in the latter pull the
# estimate towards 0. But where there are factors, they also stand in for those.
_BY_CHANCE_IN_THE_LASSOS = (18, 5)
_BY_CHANCE_AMONG_FACTORS = (13, 20)

_FEWEST_IN_A_LASSO = 3  # design columns that it has room for
_MOST_IN_A_LASSO = 100
_MOST_IN_THE_BLANKET = 14
_MOST_FOR_ANOTHER = 5  # predictors of the outcome, or of one of the blanket
_SURROUNDINGS = 12  # at most, unless the blanket alone is larger


class Standing(NamedTuple):
    """What the knowledge says of the other variables. The rest come later."""

    first: Flags
    open: Flags


class Surroundings(NamedTuple):
    variables: list[int]  # beside the exposure and the outcome
    # The numbers of variables that a choice was made among; 0 if all were kept.
    among_first: int
    among_open: int
    least_z: float  # with which an open variable was chosen
    is_cut_short: bool  # whether the exposure has more predictors than were kept


def select(
    table: WideTable, exposure: int, outcome: int, places: Standing, insists: bool
) -> Surroundings:
    """Each group is kept whole if the rows can carry it, unless it `insists`."""
    room = MOST_ADJUSTED_PER_ROW * table.rows
    is_crowded = table.widths[places.first | places.open].sum() > room
    most_open = _SURROUNDINGS if is_crowded or insists else _MOST_OPEN_KEPT_WHOLE
    has_many_open = places.open.sum() > most_open

    near = np.flatnonzero(places.open).tolist()
    least_z = 0.0
    is_cut_short = False
    if has_many_open:
        near, least_z, is_cut_short = _surroundings(table, exposure, outcome, places)

    first = np.flatnonzero(places.first).tolist()
    width = table.widths[list({*first, *near})].sum()
    has_many_first = width > room or len(first) > _MOST_FIRST_KEPT_WHOLE
    has_many_first |= insists and len(first) > _MOST_OPEN_KEPT_WHOLE
    if has_many_first and first:
        taken = int(table.widths[near].sum())
        first = _double_selection(table, exposure, outcome, places.first, taken)

    chosen = _distinct([*near, *first])
    if has_many_first or has_many_open:
        chosen = _without_repeats(table, [exposure, outcome], chosen)
    return Surroundings(
        variables=chosen,
        among_first=int(places.first.sum()) if has_many_first else 0,
        among_open=int(places.open.sum()) if has_many_open else 0,
        least_z=least_z,
        is_cut_short=is_cut_short,
    )


def _double_selection(
    table: WideTable, exposure: int, outcome: int, first: Flags, taken: int
) -> list[int]:
    """So many design columns are `taken` by others. Each lasso has half the rest."""
    correlated = Correlated(table.correlation, table.rows)
    candidates = first[table.owners]
    by_chance = _BY_CHANCE_IN_THE_LASSOS
    if table.share_of_factors:
        by_chance = _BY_CHANCE_AMONG_FACTORS
    rows = table.rows * table.evenness[[exposure, outcome]].min()
    room = int((MOST_ADJUSTED_PER_ROW * rows - taken) / 2)
    room = int(np.clip(room, _FEWEST_IN_A_LASSO, _MOST_IN_A_LASSO))
    chosen: list[int] = []
    for variable, expected in zip((exposure, outcome), by_chance):
        least_z = z_for_chance_entries(expected, int(candidates.sum()))
        rankings = [
            correlated.lasso(target, candidates, least_z, room)
            for target in table.columns_of(variable)
        ]
        ranked = _distinct(table.owners[_in_turns(rankings)].tolist())
        chosen += _as_many_as_fit(table, ranked, room)
    return chosen


def _surroundings(
    table: WideTable, exposure: int, outcome: int, places: Standing
) -> tuple[list[int], float, bool]:
    """The variables, the z that the nearest passed, and whether some had no room."""
    correlated = Correlated(table.correlation, table.rows)
    candidates = (places.first | places.open)[table.owners]
    near_z = z_for_chance_entries(_BY_CHANCE_AT_THE_QUESTION, int(candidates.sum()))
    far_z = z_for_chance_entries(_BY_CHANCE_FURTHER_OUT, int(candidates.sum()))

    def predictors(variable: int, among: Flags, least_z: float, most: int) -> list[int]:
        among = among & (table.owners != variable)
        rankings = [
            correlated.stepwise(target, among, least_z, most)
            for target in table.columns_of(variable)
        ]
        return _distinct(table.owners[_in_turns(rankings)].tolist())

    blanket = predictors(exposure, candidates, near_z, _MOST_IN_THE_BLANKET + 1)
    of_the_outcome = predictors(outcome, candidates, near_z, _MOST_FOR_ANOTHER)
    with_exposure = candidates | (table.owners == exposure)
    further = [predictors(v, with_exposure, far_z, _MOST_FOR_ANOTHER) for v in blanket]

    ranked = _distinct([*blanket, *of_the_outcome, *_in_turns(further)])
    others = [variable for variable in ranked if variable != exposure]
    most = int(np.clip(len(blanket), _SURROUNDINGS, _MOST_IN_THE_BLANKET))
    kept = _as_many_as_fit(table, others[:most], MOST_ADJUSTED_PER_ROW * table.rows)
    return kept, near_z, not set(blanket) <= set(kept)


def _as_many_as_fit(table: WideTable, ranked: list[int], room: float) -> list[int]:
    """The first variables, up to so many design columns."""
    return list(itertools.compress(ranked, np.cumsum(table.widths[ranked]) <= room))


def _without_repeats(
    table: WideTable, needed: list[int], chosen: list[int]
) -> list[int]:
    """Two selections may each have taken one of two equal columns."""
    blocks = [table.columns_of(variable) for variable in [*needed, *chosen]]
    adds = Correlated(table.correlation, table.rows).independent(blocks)
    return list(itertools.compress(chosen, adds[len(needed) :]))


def _in_turns(rankings: list[list[int]]) -> list[int]:
    """The first of each ranking, then the second of each, and so on."""
    places = itertools.chain.from_iterable(itertools.zip_longest(*rankings))
    return [item for item in places if item is not None]


def _distinct(items: Iterable[int]) -> list[int]:
    return list(dict.fromkeys(items))
