"""The parts of a result that describe its groups, its covariates and its subgroups.

They hold no row of the data. None stands for a figure that does not apply.
"""

from __future__ import annotations

from dataclasses import dataclass

from pcbridge._common.types import Name
from pcbridge._numerics.intervals import Intervals


@dataclass(frozen=True, kw_only=True)
class GroupSummary:
    """One level of the exposure. Over imputed tables, the figures are means."""

    level: str
    n: int
    events: int | None
    crude: float  # the mean outcome, or the risk
    adjusted: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True, kw_only=True)
class CovariateSummary:
    """A number, or one level of a category. The tuples have an entry for each group.

    A numeric exposure has one group, and `crude` is then a correlation with it.
    """

    variable: Name
    level: str | None  # None for a number
    is_only_level: bool  # that is listed, since the variable has two values
    counts: tuple[int, ...]  # of the rows at the level, or with a value of the number
    means: tuple[float | None, ...]  # for a level, its share
    deviations: tuple[float | None, ...]
    crude: float | None  # the standardised difference
    weighted: float | None
    gaps: int


@dataclass(frozen=True, kw_only=True)
class Balance:
    covariates: tuple[CovariateSummary, ...] = ()
    # For each group, its rows in equal bins of the chance of exposure, from 0 to
    # `reach`.
    propensities: tuple[tuple[int, ...], ...] = ()
    reach: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Difference:
    """The effect in one subgroup, less that in the first; for ratios, over it."""

    question: tuple[Name, ...]  # the exposure, the outcome, and any level compared
    by: Name
    subgroup: str
    reference: str
    estimate: float
    intervals: Intervals
