"""The parts of a result. Its views and its file are all made from these."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pcbridge._common.choices import Censoring, Population, Scale
from pcbridge._common.description import Description
from pcbridge._common.types import Floats, Ints, Name
from pcbridge._data.rows import Flow
from pcbridge._diagnostics.overlap import Overlap
from pcbridge._discovery.evidence import Evidence, Runs
from pcbridge._findings.finding import Findings
from pcbridge._numerics.intervals import Intervals
from pcbridge._result.confidence_set import ConfidenceSet
from pcbridge._result.tables import Balance, GroupSummary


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
