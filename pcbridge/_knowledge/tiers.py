"""The tier of each column."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Ints, Name
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._knowledge.knowledge import Knowledge, Tier, tiers_of
from pcbridge._knowledge.patterns import Columns

_NO_TIER = -1


class _Entry(NamedTuple):
    """A name or a pattern, and the tier that it stands in."""

    name: Name
    tier: int


def assign_tiers(knowledge: Knowledge, columns: Columns, outcome: int) -> Ints:
    """Each column's tier, numbered from 0 with the empty tiers left out.

    A column's own name overrules a pattern, and a pattern overrules ``...``. Without
    tiers, the outcome is in tier 1 and everything else in tier 0.
    """
    size = len(columns.names)
    if knowledge.tiers is None:
        return (np.arange(size) == outcome).astype(np.int64)
    given = tiers_of(knowledge)
    entries = _entries(given)
    own_names = [entry for entry in entries if columns.has(entry.name)]
    patterns = [entry for entry in entries if not columns.has(entry.name)]
    by_name = _place(own_names, columns, settled={})
    by_pattern = _place(patterns, columns, settled=by_name)

    tiers = np.full(size, _tier_of_the_rest(given))
    for column, tier in (by_name | by_pattern).items():
        tiers[column] = tier
    _refuse_columns_without_tier(tiers == _NO_TIER, columns)
    _, renumbered = np.unique(tiers, return_inverse=True)
    return renumbered.astype(np.int64)


def _entries(tiers: Sequence[Tier]) -> list[_Entry]:
    return [
        _Entry(name=name, tier=number)
        for number, tier in enumerate(tiers)
        for name in tier
        if name is not ...
    ]


def _place(
    entries: Sequence[_Entry], columns: Columns, settled: Mapping[int, int]
) -> dict[int, int]:
    """The tier of each column that the entries stand for, unless it is `settled`."""
    tier_of: dict[int, int] = {}
    for entry in entries:
        for column in set(columns.find(entry.name)) - settled.keys():
            first_tier = tier_of.setdefault(column, entry.tier)
            if first_tier != entry.tier:
                raise InputError(
                    f"Column {columns.names[column]!r} is in tiers {first_tier + 1} "
                    f"and {entry.tier + 1}. Keep it in one."
                )
    return tier_of


def _tier_of_the_rest(tiers: Sequence[Tier]) -> int:
    """The tier that holds ``...``."""
    for number, tier in enumerate(tiers):
        if any(name is ... for name in tier):
            return number
    return _NO_TIER


def _refuse_columns_without_tier(has_no_tier: Flags, columns: Columns) -> None:
    if has_no_tier.any():
        raise InputError(
            f"These columns are in no tier: {columns.listed(has_no_tier)}. In a tier, "
            "... stands for every column that is not named; it works in Python, on the "
            "command line and in a knowledge file.",
            Remedy(
                "Add them to a tier, or exclude them",
                exclude=columns.named(has_no_tier),
            ),
        )
