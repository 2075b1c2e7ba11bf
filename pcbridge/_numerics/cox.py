"""Weighted proportional hazards regression, for exact times and for grouped ones.

Row i has the features xᵢ, a weight wᵢ and a time tᵢ, at which it has the event (δᵢ = 1)
or leaves without it. Its hazard is exp(xᵢᵀβ) times a baseline. At each distinct time
t_j, let d_j be the weight of the events, and S_j = Σ w exp(xᵀβ) over the rows whose
time is t_j or later. The baseline hazard there is d_j / S_j, and β maximises

    ℓ(β) = Σᵢ wᵢ δᵢ xᵢᵀβ − Σ_j d_j log S_j − ½ λ βᵀβ.

The model is that of Cox (1972). The baseline, and the rule for ties, are those of
Breslow (1974), Biometrics 30, 89-99. `fit_cox` finds β by Newton's method.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._kernels.products import cross_products

_MOST_STEPS = 50
_MOST_HALVINGS = 30
_LARGEST_EXPONENT = 50.0


class RiskSets:
    """Which rows are at risk at each time of an event: those after their entry."""

    def __init__(
        self, times: Floats, events: Flags, entries: Floats | None = None
    ) -> None:
        if entries is not None:
            events = events & (entries < times)
        self.events = events
        self.times = np.unique(times[events])
        # Row i is at risk at those times from number `first[i]` up to `reach[i]`.
        self.reach: Ints = np.searchsorted(self.times, times, side="right")
        self.first: Ints = np.zeros(len(times), np.int64)
        self.has_entries = entries is not None
        if entries is not None:
            first = np.searchsorted(self.times, entries, side="right")
            self.first = np.minimum(first, self.reach)

    def failing(self, values: Floats) -> Floats:
        """At each time, the sum of the values of the rows that have the event then."""
        return self._by_reach(values * self.events)

    def at_risk(self, values: Floats) -> Floats:
        """At each time, the sum of the values of the rows at risk."""
        leaving = self._by_reach(values)
        if self.has_entries:
            leaving -= np.bincount(self.first, values, len(self.times) + 1)[1:]
        return np.cumsum(leaving[::-1])[::-1]

    def hazard(self, weights: Floats) -> Floats:
        """At each time, the weighted share of the rows at risk that have the event."""
        return self.failing(weights) / self.at_risk(weights)

    def while_at_risk(self, at_times: Floats) -> Floats:
        """For each row, the sum of `at_times` over the times at which it is at risk."""
        sums = np.append(0, np.cumsum(at_times))
        return (
            sums[self.reach] - sums[self.first]
            if self.has_entries
            else sums[self.reach]
        )

    def _by_reach(self, values: Floats) -> Floats:
        return np.bincount(self.reach, values, len(self.times) + 1)[1:]


class Cox(NamedTuple):
    coefficients: Floats  # β
    relative_hazards: Floats  # exp(xᵀβ), of each row
    baseline: Floats  # d_j / S_j, at each of the risk sets' times
    log_likelihood: float  # penalised


def relative_hazard(linear_predictor: Floats) -> Floats:
    return np.exp(linear_predictor.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))


def fit_cox(
    features: Floats,
    risk_sets: RiskSets,
    weights: Floats,
    ridge: float,
    start: Floats | None = None,
    tolerance: float = 1e-10,
) -> Cox:
    """The last step is the first that promises a gain in ℓ below `tolerance`."""
    features = np.asfortranarray(features)
    failing = risk_sets.failing(weights)
    of_events = (weights * risk_sets.events) @ features

    def at(beta: Floats) -> Cox:
        hazards = relative_hazard(features @ beta)
        at_risk = risk_sets.at_risk(weights * hazards)
        unpenalised = of_events @ beta - failing @ np.log(at_risk)
        return Cox(
            coefficients=beta,
            relative_hazards=hazards,
            baseline=failing / at_risk,
            log_likelihood=float(unpenalised - ridge * beta @ beta / 2),
        )

    fit = at(np.zeros(features.shape[1]) if start is None else start)
    if features.shape[1] == 0:
        return fit
    for _ in range(_MOST_STEPS):
        risks = weights * fit.relative_hazards
        expected = risks * risk_sets.while_at_risk(fit.baseline)
        sums = np.array([risk_sets.at_risk(risks * x) for x in features.T])
        means = (sums / risk_sets.at_risk(risks)).T  # of x in each risk set
        score = of_events - expected @ features - ridge * fit.coefficients
        information = cross_products(features, expected)
        information -= cross_products(means, failing)
        step = np.linalg.solve(information + ridge * np.eye(len(score)), score)
        if step @ score / 2 < tolerance:
            return at(fit.coefficients + step)
        for _ in range(_MOST_HALVINGS):
            trial = at(fit.coefficients + step)
            if trial.log_likelihood >= fit.log_likelihood:
                break
            step /= 2
        fit = trial
    return fit


# Times that are tied, such as whole years.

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
    """The model of Prentice and Gloeckler (1978), Biometrics 34, 57-67.

    A row at risk in period j has the event in it with the chance 1 − exp(−u), where
    u = exp(xᵀβ) h_j. Breslow's rule for ties approximates this only while u is small.

    It is fitted by the EM algorithm. A row that has the event is expected to have been
    at risk for the share 1 / u − 1 / (exp(u) − 1) of its last period. Given those
    shares, the likelihood is that of `fit_cox`.
    """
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
        self.first = whole.first
        self.has_entries = whole.has_entries
        self._not_at_risk = np.zeros(len(whole.events))
        self._not_at_risk[whole.events] = 1 - shares

    def at_risk(self, values: Floats) -> Floats:
        return super().at_risk(values) - self.failing(values * self._not_at_risk)

    def while_at_risk(self, at_times: Floats) -> Floats:
        at_last = np.append(0, at_times)[self.reach]
        return super().while_at_risk(at_times) - self._not_at_risk * at_last
