"""The parts of a result. Its views and its file are all made from these."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pcbridge._common.description import Description
from pcbridge._common.types import Array, Name
from pcbridge._diagnostics.overlap import Overlap
from pcbridge._methods.evidence import Evidence, Runs
from pcbridge._result.confidence_set import ConfidenceSet


@dataclass(frozen=True)
class SurvivalSummary:
    event: Name
    at: float
    measure: str
    events: int  # by that time
    censored: int  # before it


@dataclass(frozen=True)
class Target:
    """The effect that was asked for."""

    exposure: Name
    outcome: Name
    level: float
    contrast: tuple[float, float] | None
    labels: tuple[tuple[str, ...], ...]  # of the exposure's and the outcome's codes
    risk_difference: bool
    scale: str
    among: str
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


@dataclass(frozen=True)
class Checks:
    notes: tuple[str, ...]
    warnings: tuple[str, ...]  # those of the notes that are shown beside the interval
    overlap: Overlap | None


@dataclass(frozen=True, eq=False)
class Regressors:
    """What the bounds on hidden confounding need, or why they do not hold."""

    why_not: str
    owners: Array  # the variable of each design column
    correlation: Array


@dataclass(frozen=True)
class Provenance:
    seed: int
    method: tuple[Description, ...]  # the method's, and then its test's
    estimator: Description
    settings: Mapping[str, Any]  # as JSON values, to be shown and not computed with
    versions: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Record:
    target: Target
    data: DataSummary
    answer: ConfidenceSet
    evidence: Evidence
    checks: Checks
    regressors: Regressors
    provenance: Provenance

    @property
    def runs(self) -> Runs:
        """The evidence as runs, of which there may be none."""
        if isinstance(self.evidence, Runs):
            return self.evidence
        size = len(self.data.variables)
        return Runs("", np.empty((0, size, size), np.int8), np.empty(0, np.int64))
