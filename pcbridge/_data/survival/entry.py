"""Delayed entry: a row is at risk only from its entry on, and is seen only if it lasts.

That thins the risk sets, and it leaves too few rows of the kinds that end early. Both
are mended with a working model of the hazards given the covariates, which has the
chance S_i(t) of no event by t, and the cumulative incidence F_i(t).

Row i stands for ω_i = 1 / S_i(entry) rows of the population at time 0, and gets that
weight. Its pseudo-observation is the model's risk, plus its residuals M in the model:

    θ_i(τ) = F_i(τ) + Σ_{t ≤ τ} d_i(t) / (ω_i π_i(t)),
    d_i(t) = S_i(t−) dM_i¹(t) − (F_i(τ) − F_i(t)) dM_i(t) / (1 − h(t)).

M¹ is of the event, M of any event, and h is the hazard of any. π_i(t) is the chance
that such a member of the population is at risk at t. It is fitted too, so that entry
and censoring may depend on the covariates. Since the sum has mean 0 at the true
hazards, an error in one of the two models matters little.

Without covariates, the weighted mean of θ is the Kaplan–Meier or Aalen–Johansen
estimate with entry times, and the ω (θ − mean) are its influence values.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._data.survival.follow_up import FollowUp
from pcbridge._numerics.cox import RiskSets, fit_cox, relative_hazard
from pcbridge._numerics.least_squares import with_constant
from pcbridge._numerics.logistic import fit_logistic

LARGEST_ENTRY_WEIGHT = 50.0

# A row's S, F and π are held level within a period, which keeps the work in proportion
# to the rows. One model of π serves several periods.
_PERIODS = 60
_PERIODS_OF_A_MODEL = 10
_FEWEST_EVENTS = 10  # for the covariates to count
_RIDGE_PER_COLUMN = 0.1  # on standardised columns
_RIDGE_OF_PI = 2.0
_TOLERANCE = 1e-4
_LARGEST_SHARE_OF_PI = 30.0  # 1 / π, over its mean among those at risk
_LEAST_CHANCE = 1e-12


class Entered(NamedTuple):
    values: Floats  # θ, as times × rows
    weights: Floats  # ω


def with_delayed_entry(
    follow_up: FollowUp, weights: Floats, features: Floats, straight: Floats
) -> Entered:
    """The hazards have all the `features`, and π only the `straight` ones."""
    outcome = follow_up.outcome
    model = _Hazards(follow_up, weights, features)
    omega = 1 / model.survival_to_entry().clip(1 / LARGEST_ENTRY_WEIGHT)
    risks = np.zeros((len(outcome.times), len(weights)))
    time_lost = np.zeros(risks.shape)
    before: Floats | float = 0.0
    for period, theta in _pseudo_risks(model, weights, omega, straight):
        for k, at in enumerate(outcome.times):
            if period.end <= at:
                risks[k] = theta
                time_lost[k] += (theta - before) * (at - period.mean_time)
        before = theta
    if outcome.measure == "risk":
        return Entered(values=risks, weights=omega)
    if outcome.cause is None:
        return Entered(np.array(outcome.times)[:, None] - time_lost, omega)
    return Entered(values=time_lost, weights=omega)


class _Period(NamedTuple):
    """Some consecutive times of events, with the figures of a typical row."""

    places: slice  # among the times
    end: float
    mean_time: float  # of its risk
    step: float  # the hazard of each of its times, if they were all alike
    share: float  # of the event, in all that ends then


class _Hazards:
    """A Cox model of the event and one of any competing events, at the same times."""

    def __init__(self, follow_up: FollowUp, weights: Floats, features: Floats) -> None:
        self.risk_sets = follow_up.risk_sets(follow_up.ends_in_any_event)
        self.of_event = follow_up.ends_in_the_event & self.risk_sets.events
        self._last = follow_up.outcome.horizon
        causes = (self.of_event, self.risk_sets.events & ~self.of_event)
        self.relative = np.array(
            [_relative(follow_up, cause, weights, features) for cause in causes]
        )
        self.baseline = np.array(
            [
                self.risk_sets.failing(weights * cause)
                / self.risk_sets.at_risk(weights * relative)
                for cause, relative in zip(causes, self.relative)
            ]
        )
        self.hazard = self.baseline.sum(axis=0).clip(max=1)
        self._periods = list(self._cut(follow_up.outcome.times))

    @property
    def periods(self) -> list[_Period]:
        """Up to the outcome's last time."""
        return [period for period in self._periods if period.end <= self._last]

    def _cut(self, at: tuple[float, ...]) -> Iterator[_Period]:
        times = self.risk_sets.times
        asked = np.searchsorted(times, at, side="right")
        even = [
            np.linspace(first, last, _PERIODS + 1).astype(int)
            for first, last in ((0, asked[-1]), (asked[-1], len(times)))
        ]
        edges = np.unique(np.concatenate([*even, asked])).tolist()
        for places in map(slice, edges, edges[1:]):
            staying = np.cumprod(np.append(1, 1 - self.hazard[places]))
            risks = staying[:-1] * self.baseline[0, places]
            ended = staying[:-1] @ self.baseline[:, places].sum(axis=0)
            own = times[places]
            yield _Period(
                places=places,
                end=own[-1],
                mean_time=float(
                    np.average(own, weights=risks if risks.any() else None)
                ),
                step=1 - staying[-1] ** (1 / len(own)),
                share=risks.sum() / ended,
            )

    def through(self, period: _Period, times: Ints | int) -> tuple[Floats, Floats]:
        """Each row's chance of lasting so many of its times; and the event's share."""
        shares = np.array([[period.share], [1 - period.share]]) * self.relative
        relative = shares.sum(axis=0)
        return (1 - relative * period.step).clip(0) ** times, shares[0] / relative

    def survival_to_entry(self) -> Floats:
        first = self.risk_sets.first
        survival = np.ones(len(first))
        for period in self._periods:
            start, stop = period.places.start, period.places.stop
            if start < first.max():
                survival *= self.through(period, first.clip(start, stop) - start)[0]
        return survival


def _relative(
    follow_up: FollowUp, events: Flags, weights: Floats, features: Floats
) -> Floats:
    """Each row's hazard, over that of the average row at risk."""
    width = features.shape[1]
    if width == 0 or events.sum() < _FEWEST_EVENTS:
        return np.ones(len(weights))
    risk_sets = follow_up.risk_sets(events)
    ridge = _RIDGE_PER_COLUMN * width
    fit = fit_cox(
        features, risk_sets, weights / weights.mean(), ridge, None, _TOLERANCE
    )
    at_risk = weights * (risk_sets.reach - risk_sets.first)
    return fit.relative_hazards / np.average(fit.relative_hazards, weights=at_risk)


def _pseudo_risks(
    model: _Hazards, weights: Floats, omega: Floats, straight: Floats
) -> Iterator[tuple[_Period, Floats]]:
    """θ at the end of each period. It is F + (A − F · B) / ω, for two running sums."""
    risk_sets = model.risk_sets
    survival = np.ones(len(weights))
    risk, sum_a, sum_b = np.zeros((3, len(weights)))
    periods = model.periods
    for number, period in enumerate(periods):
        places = period.places
        if number % _PERIODS_OF_A_MODEL == 0:
            served = periods[number : number + _PERIODS_OF_A_MODEL]
            tilt = _tilt(risk_sets, served, weights, omega, survival, straight)
        lasting, share = model.through(period, places.stop - places.start)
        inverse_pi = _capped(tilt / survival.clip(_LEAST_CHANCE), risk_sets, places)
        scale = np.zeros(len(risk_sets.times))  # so that those at risk stand for all
        scale[places] = (
            weights @ omega / risk_sets.at_risk(weights * inverse_pi)[places]
        )
        beyond = scale / np.where(model.hazard < 1, 1 - model.hazard, np.inf)
        of_event = _residuals(model, scale, causes=1) * inverse_pi
        of_any = _residuals(model, beyond, causes=2) * inverse_pi

        gained = survival * (1 - lasting) * share
        # At an average time of the period: the share of it that has then passed.
        passed = (1 - 1 / (places.stop - places.start)) / 2
        just_before = survival * (1 - passed * (1 - lasting))
        sum_a += just_before * of_event + (risk + (1 - passed) * gained) * of_any
        sum_b += of_any
        risk = risk + gained
        survival = survival * lasting
        yield period, risk + (sum_a - risk * sum_b) / omega


def _residuals(model: _Hazards, at_times: Floats, causes: int) -> Floats:
    """Σ at_times · dM of each row, for the event alone or with the competing ones."""
    risk_sets = model.risk_sets
    ended = model.of_event if causes == 1 else risk_sets.events
    residuals = ended * np.append(0, at_times)[risk_sets.reach]
    for baseline, relative in zip(model.baseline[:causes], model.relative):
        if baseline.any():
            residuals -= relative * risk_sets.while_at_risk(at_times * baseline)
    return residuals


def _times_at_risk(risk_sets: RiskSets, start: int, stop: int) -> Ints:
    return risk_sets.reach.clip(start, stop) - risk_sets.first.clip(start, stop)


def _capped(inverse_pi: Floats, risk_sets: RiskSets, places: slice) -> Floats:
    times = _times_at_risk(risk_sets, places.start, places.stop)
    typical = np.median(inverse_pi[times > 0])
    return inverse_pi.clip(max=_LARGEST_SHARE_OF_PI * typical)


def _tilt(
    risk_sets: RiskSets,
    periods: list[_Period],
    weights: Floats,
    omega: Floats,
    survival: Floats,
    straight: Floats,
) -> Floats:
    """S / π, but for a factor: how entry and censoring shift those who are at risk.

    It is the odds in a logistic regression that tells the population from those rows.
    """
    times = _times_at_risk(risk_sets, periods[0].places.start, periods[-1].places.stop)
    at_risk = np.flatnonzero(times)
    if straight.shape[1] == 0:
        return np.ones(len(weights))
    of_at_risk = (weights * times / survival.clip(1 / LARGEST_ENTRY_WEIGHT))[at_risk]
    sides = [of_at_risk, weights * omega]
    (coefficients,) = fit_logistic(
        features=with_constant(np.vstack([straight[at_risk], straight])),
        codes=np.repeat([0, 1], list(map(len, sides))),
        levels=2,
        weights=np.concatenate([side * len(at_risk) / side.sum() for side in sides]),
        ridge=_RIDGE_OF_PI,
        tolerance=_TOLERANCE,
    )
    return relative_hazard(straight @ coefficients[1:])
