"""Proportional hazards for times that are tied, such as whole years.

A row at risk in period j has the event in it with the chance 1 − exp(−u), where
u = exp(xᵀβ) h_j. This is the model of Prentice and Gloeckler (1978), Biometrics 34,
57-67. Breslow's rule for ties approximates it only while u is small.

It is fitted by the EM algorithm. A row that has the event is expected to have been at
risk for the share 1 / u − 1 / (exp(u) − 1) of its last period. Given those shares, the
likelihood is that of `fit_cox`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Floats
from pcbridge._numerics.cox import RiskSets, fit_cox

_MOST_ROUNDS = 30
_SHARE_TOLERANCE = 1e-4  # of the mean change in a share
_SMALLEST_HAZARD = 1e-4  # below it the share is 1/2, and its formula loses its digits


class GroupedCox(NamedTuple):
    relative_hazards: Floats  # exp(xᵀβ), of each row
    baseline: Floats  # h_j, at each of the risk sets' times
    expected: Floats  # each row's hazard, summed over its time at risk


def fit_grouped_cox(
    features: Floats,
    risk_sets: RiskSets,
    weights: Floats,
    ridge: float,
    tolerance: float,
) -> GroupedCox:
    failing = risk_sets.events
    last_period = risk_sets.reach[failing] - 1
    shares = np.full(len(last_period), 0.5)
    start = None
    for _ in range(_MOST_ROUNDS):
        partly = _PartlyAtRisk(risk_sets, shares)
        fit = fit_cox(features, partly, weights, ridge, start, tolerance)
        start = fit.coefficients
        before = shares
        shares = _share_at_risk(
            fit.relative_hazards[failing] * fit.baseline[last_period]
        )
        if np.abs(shares - before).mean() < _SHARE_TOLERANCE:
            break
    return GroupedCox(
        relative_hazards=fit.relative_hazards,
        baseline=fit.baseline,
        expected=fit.relative_hazards * partly.while_at_risk(fit.baseline),
    )


def _share_at_risk(hazards: Floats) -> Floats:
    u = hazards.clip(min=_SMALLEST_HAZARD)
    return 1 / u + np.exp(-u) / np.expm1(-u)


class _PartlyAtRisk(RiskSets):
    """The rows that have the event count for only `shares` of their last period."""

    def __init__(self, whole: RiskSets, shares: Floats) -> None:
        self.events = whole.events
        self.times = whole.times
        self.reach = whole.reach
        self._not_at_risk = np.zeros(len(whole.events))
        self._not_at_risk[whole.events] = 1 - shares

    def at_risk(self, values: Floats) -> Floats:
        return super().at_risk(values) - self.failing(values * self._not_at_risk)

    def while_at_risk(self, at_times: Floats) -> Floats:
        at_last = np.append(0, at_times)[self.reach]
        return super().while_at_risk(at_times) - self._not_at_risk * at_last
