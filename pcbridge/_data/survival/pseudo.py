"""Pseudo-observations of the Kaplan–Meier estimate, by the infinitesimal jackknife.

At each distinct time t_j, let Y_j be the weight at risk and d_j the weight of events,
which is 0 after the outcome's time τ. The hazard is h_j = d_j / Y_j, and the curve is
S(t) = Π_{t_j ≤ t} (1 − h_j). The estimate θ is the risk 1 − S(τ), or the mean time
∫₀^τ S(t) dt. With W the sum of the weights w_i, row i has the pseudo-observation

    θ_i = θ + W ∂θ/∂w_i,
    ∂θ/∂w_i = Σ_j R_j (h_j 1[i is at risk at t_j] − 1[i has its event at t_j])
                  / (Y_j − d_j).

R_j is the part of θ that has 1 − h_j as a factor: −S(τ) for the risk, and the area
under S from t_j to τ for the mean time.

Pseudo-observations are due to Andersen, Klein and Rosthøj (2003). This form of them is
that of R's ``survival::pseudo``.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcbridge._common.choices import Measure
from pcbridge._common.types import Floats, Ints


class _KaplanMeier(NamedTuple):
    """Each field has an entry for each distinct time."""

    first_rows: Ints  # among the rows sorted by time
    times: Floats  # t_j
    survivors: Floats  # Y_j − d_j
    hazard: Floats  # h_j
    survival: Floats  # S(t_j)


class _Estimate(NamedTuple):
    value: float  # θ
    remaining: Floats  # R_j


def pseudo_observations(
    times: Floats, events: Floats, weights: Floats, at: float, measure: Measure
) -> Floats:
    """θ_i for each row, with τ = `at`. `events` is 1 for an event, 0 for censoring."""
    order = np.argsort(times)
    sorted_events = events[order]
    sorted_weights = weights[order]
    curve = _kaplan_meier(times[order], sorted_events, sorted_weights, at)
    estimate = _risk(curve, at) if measure == "risk" else _mean_time(curve, at)
    derivatives = _derivatives(curve, estimate.remaining, sorted_events)
    pseudo = np.empty(len(times))
    pseudo[order] = estimate.value + sorted_weights.sum() * derivatives
    return pseudo


def _kaplan_meier(
    times: Floats, events: Floats, weights: Floats, at: float
) -> _KaplanMeier:
    """The curve of rows that are sorted by time. It is level after `at`."""
    first_rows = np.flatnonzero(np.append(True, times[1:] > times[:-1]))
    distinct_times = times[first_rows]
    leaving = np.add.reduceat(weights, first_rows)
    at_risk = _sum_from_each(leaving)
    failing = np.add.reduceat(weights * events, first_rows) * (distinct_times <= at)
    hazard = (failing / at_risk).clip(max=1)
    return _KaplanMeier(
        first_rows=first_rows,
        times=distinct_times,
        survivors=at_risk - failing,
        hazard=hazard,
        survival=np.cumprod(1 - hazard),
    )


def _risk(curve: _KaplanMeier, at: float) -> _Estimate:
    survival = curve.survival[-1]
    return _Estimate(value=1 - survival, remaining=-survival * (curve.times <= at))


def _mean_time(curve: _KaplanMeier, at: float) -> _Estimate:
    durations = np.diff(curve.times.clip(max=at), append=at)
    remaining = _sum_from_each(curve.survival * durations)
    before_first_time = min(curve.times[0], at)  # where the curve is 1
    return _Estimate(value=remaining[0] + before_first_time, remaining=remaining)


def _derivatives(curve: _KaplanMeier, remaining: Floats, events: Floats) -> Floats:
    """∂θ/∂w_i, for the rows sorted by time. A time that none survives adds nothing."""
    per_survivor = np.divide(
        remaining, curve.survivors, out=np.zeros(len(remaining)), where=curve.hazard < 1
    )
    ties = np.diff(curve.first_rows, append=len(events))
    while_at_risk = np.cumsum(per_survivor * curve.hazard).repeat(ties)
    at_own_event = events * per_survivor.repeat(ties)
    return while_at_risk - at_own_event


def _sum_from_each(values: Floats) -> Floats:
    """The sum of each value and all those after it."""
    return np.cumsum(values[::-1])[::-1]
