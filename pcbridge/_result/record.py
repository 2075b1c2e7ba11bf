"""The parts of a result. Its views and its file are all made from these.

They hold no row of the data. None stands for a figure that does not apply.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pcbridge._checks.overlap import Overlap
from pcbridge._common.choices import Censoring, Population, Scale
from pcbridge._common.description import Description
from pcbridge._common.types import Array, Flags, Floats, Ints, Name
from pcbridge._data.rows import Flow
from pcbridge._discovery.evidence import Evidence, Runs
from pcbridge._findings.finding import Findings
from pcbridge._numerics.intervals import Intervals, Union


class Hint(NamedTuple):
    """The interval's length, if a variable were known to come before or after."""

    variable: Name
    comes: str  # "before" or "after" the exposure
    length: float


@dataclass(frozen=True, eq=False, kw_only=True)
class ConfidenceSet(Union):
    """The sets are in order of rising estimate.

    Estimates and ends are on the scale of the effect. For a ratio, ``std_error`` is
    that of its logarithm.
    """

    intervals: Intervals
    sets: Flags  # sets × variables
    columns: Mapping[str, Array]  # estimate, std_error, lower, upper, and the method's
    support: Floats  # higher for sets that the data support better
    set_level: float  # the confidence level of a single set's interval
    naive: Intervals
    crude: tuple[float, float, float] | None  # estimate, lower and upper
    hints: tuple[Hint, ...]  # the shortest first

    @property
    def estimate(self) -> float:
        return float(np.median(self.columns["estimate"][self.best_sets]))

    @property
    def estimate_range(self) -> tuple[float, float]:
        estimates = self.columns["estimate"]
        return float(estimates[0]), float(estimates[-1])

    @property
    def best_sets(self) -> Ints:
        """Those that tie for the most support."""
        return np.flatnonzero(self.support == self.support.max())

    @property
    def end_sets(self) -> list[int]:
        """The sets that give the lowest and the highest end."""
        lowest = self.columns["lower"].argmin()
        highest = self.columns["upper"].argmax()
        return [int(lowest), int(highest)]

    @property
    def deciding_sets(self) -> Flags:
        """The set behind the estimate, and those behind the interval's two ends."""
        middle_of_best = self.best_sets[len(self.best_sets) // 2]
        return self.sets[[middle_of_best, *self.end_sets]]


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


@dataclass(frozen=True)
class SurvivalSummary:
    """Of an outcome that is a censored time."""

    event: Name
    at: float
    measure: str
    events: int  # by that time
    censored: int  # before it
    cause: str | float | None = None  # the event's code, if others compete with it
    competing: int = 0  # events by that time
    censoring: Censoring = "independent"
    # The columns that censoring was seen to depend on, beyond what was allowed for.
    depends_on: tuple[Name, ...] = ()


@dataclass(frozen=True)
class Target:
    """The effect that was asked for."""

    exposure: Name
    outcome: Name
    level: float
    contrast: tuple[float, float] | None
    # Of the exposure's codes, and of the outcome's.
    labels: tuple[tuple[str, ...], tuple[str, ...]]
    risk_difference: bool
    scale: Scale
    among: Population
    survival: SurvivalSummary | None

    @property
    def null(self) -> float:
        return 0.0 if self.scale == "difference" else 1.0


@dataclass(frozen=True)
class ImputationSummary:
    imputations: int
    iterations: int | None  # None if the tables were imputed elsewhere
    gaps: tuple[tuple[Name, int], ...]
    missing_information: float  # the largest share, over the adjustment sets


@dataclass(frozen=True)
class DesignSummary:
    columns: tuple[Name | None, ...]  # of the weights, the clusters and the strata
    clusters: int
    strata: int
    df: int
    effective_n: float  # in the search; imputation lowers it too


@dataclass(frozen=True)
class DataSummary:
    variables: tuple[Name, ...]
    tiers: tuple[int, ...]
    n: int
    categorical: tuple[Name, ...]  # with more than two levels
    splines: tuple[Name, ...]
    imputation: ImputationSummary | None
    design: DesignSummary | None
    flow: Flow
    variable_labels: tuple[tuple[Name, str], ...]
    subgroup: tuple[Name, str] | None = None  # the column of `by`, and its level


class Tuning(NamedTuple):
    """What one value of c* gives."""

    c_star: float
    kept: float  # the share of the runs, before any change of screen
    screen: str | None
    intervals: Intervals


@dataclass(frozen=True, eq=False)
class Regressors:
    """What the bounds on hidden confounding need, or why they do not hold."""

    why_not: str
    owners: Ints  # the variable of each design column
    correlation: Floats


@dataclass(frozen=True)
class Provenance:
    seed: int
    method: tuple[Description, ...]  # the method's, and then its test's
    estimator: Description
    settings: Mapping[str, Any]  # as JSON values, to be shown and not computed with
    versions: Mapping[str, str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    target: Target
    data: DataSummary
    answer: ConfidenceSet
    evidence: Evidence
    confirmed: tuple[int, ...]  # the runs that tpc replayed after the native engine
    tuning: tuple[Tuning, ...]
    groups: tuple[GroupSummary, ...]
    balance: Balance
    overlap: Overlap | None
    findings: Findings
    regressors: Regressors
    provenance: Provenance

    @property
    def runs(self) -> Runs:
        """The method's runs, of which there may be none."""
        if self.evidence.runs is not None:
            return self.evidence.runs
        size = len(self.data.variables)
        return Runs(
            graphs=np.empty((0, size, size), np.int8),
            discard_reasons=np.empty(0, np.int64),
        )

    @property
    def warnings(self) -> Findings:
        return tuple(f for f in self.findings if f.severity == "warning")

    @property
    def notes(self) -> Findings:
        """The findings that are not warnings."""
        return tuple(f for f in self.findings if f.severity == "note")
