"""Whether each row has rows like it in the other group (positivity).

The check fits its own logistic model of the exposure, whatever the estimator. A row has
no counterpart in a group if its chance of being in that group is next to nothing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcbridge._checks.counts import ComparedGroups, Group
from pcbridge._common.choices import Population
from pcbridge._common.types import Flags, Floats
from pcbridge._estimators.aipw import least_propensity
from pcbridge._findings.finding import Finding, Findings, Remedy, warning
from pcbridge._numerics.logistic import fit_logistic, probabilities
from pcbridge._question import Question

_POOR = 0.02  # of the rows without a counterpart

_MOST_ROWS_PER_GROUP = 30_000  # that the model is fitted to
_RIDGE = 0.1
_TOLERANCE = 1e-3
_SMALLEST_PROPENSITY = 1e-12
_ROUNDS_TO_TWO_DIGITS = 0.095
_UNEXPOSED = 0
_EXPOSED = 1
_NEITHER = 2


@dataclass(frozen=True)
class Overlap:
    """For the adjustment set, among those checked, in which overlap is worst."""

    unmatched: float  # the share of the population's rows with no counterpart
    sizes: tuple[int, ...]  # of the unexposed and the exposed group
    effective_sizes: tuple[float, ...]  # Kish's, under inverse probability weights
    clipped: float  # the largest share of rows whose propensity the estimator clipped

    @property
    def poor(self) -> bool:
        return self.unmatched > _POOR

    def sentence(self) -> str:
        if self.unmatched:
            matched = f"{_percent(self.unmatched)} of the rows have no counterpart"
        else:
            matched = "Every row has a counterpart"
        if self.clipped:
            share = _percent(self.clipped)
            clipped = f"Propensities were clipped in up to {share} of the rows."
        else:
            clipped = "Nothing was clipped."
        unexposed, exposed = self.sizes
        effective_unexposed, effective_exposed = self.effective_sizes
        return (
            f"{matched} in the other group, by propensity score. If the {unexposed:,} "
            f"unexposed and {exposed:,} exposed rows were weighted to be alike, their "
            f"effective sample sizes would be {effective_unexposed:,.0f} and "
            f"{effective_exposed:,.0f}. {clipped}"
        )


def _percent(share: float) -> str:
    """With two digits, however small."""
    return f"{share:.0%}" if share >= _ROUNDS_TO_TWO_DIGITS else f"{100 * share:.2g}%"


@dataclass(frozen=True)
class _UnderOneSet:
    unmatched: dict[Population, float]
    effective_sizes: tuple[float, float]


def check_overlap(
    question: Question,
    groups: ComparedGroups,
    among: Population,
    sets: Flags,
    clipped: float,
) -> tuple[Overlap, Findings]:
    """The worst overlap under any of the sets, and a warning if that is poor."""
    design, owners = question.table.design_matrix()
    weights = question.table.row_weights
    measured = [
        _measure(design[:, adjustment_set[owners]], groups, weights, among)
        for adjustment_set in np.unique(sets, axis=0)
    ]
    worst = max(measured, key=lambda m: (m.unmatched[among], -min(m.effective_sizes)))
    overlap = Overlap(
        unmatched=worst.unmatched[among],
        sizes=(groups.unexposed.size, groups.exposed.size),
        effective_sizes=worst.effective_sizes,
        clipped=clipped,
    )
    if not overlap.poor:
        return overlap, ()
    return overlap, (_poor_overlap(overlap, worst),)


def _poor_overlap(overlap: Overlap, measured: _UnderOneSet) -> Finding:
    if measured.unmatched["exposed"] <= _POOR:
        remedy = Remedy(
            "The exposed rows do have counterparts, so ask for the effect among them",
            estimator="aipw",
            among="exposed",
        )
    else:
        remedy = Remedy(
            "Consider keeping only the kinds of row that both groups have", where=...
        )
    return warning(
        f"Poor overlap: {overlap.sentence()} The estimate rests on extrapolation or on "
        "a few rows, and the interval may well miss the effect.",
        remedy,
    )


def _measure(
    covariates: Floats, groups: ComparedGroups, weights: Floats, among: Population
) -> _UnderOneSet:
    propensities = _propensities(covariates, groups, weights)
    if_unexposed = propensities[:, _UNEXPOSED]
    if_exposed = propensities[:, _EXPOSED]
    unlike_unexposed = _is_unlike(groups.unexposed, if_unexposed, weights)
    unlike_exposed = _is_unlike(groups.exposed, if_exposed, weights)
    of_all = np.average(unlike_unexposed | unlike_exposed, weights=weights)
    of_exposed = np.average(unlike_unexposed, weights=weights * groups.exposed.rows)
    target = weights * if_exposed if among == "exposed" else weights
    return _UnderOneSet(
        unmatched={"all": float(of_all), "exposed": float(of_exposed)},
        effective_sizes=(
            _kish_size(groups.unexposed.rows * target / if_unexposed),
            _kish_size(groups.exposed.rows * target / if_exposed),
        ),
    )


def _is_unlike(group: Group, propensity: Floats, weights: Floats) -> Flags:
    """The rows outside the group that have no counterpart in it."""
    share = float(group.rows @ weights) / len(weights)
    least = least_propensity(share)
    return (propensity < least) & ~group.rows


def _kish_size(weights: Floats) -> float:
    return float(weights.sum() ** 2 / (weights**2).sum())


def _propensities(
    covariates: Floats, groups: ComparedGroups, weights: Floats
) -> Floats:
    """Rows × groups. A large group is thinned for the fit, and weighted up again."""
    codes = np.full(len(weights), _NEITHER)
    codes[groups.unexposed.rows] = _UNEXPOSED
    codes[groups.exposed.rows] = _EXPOSED
    features = np.column_stack([np.ones(len(codes)), covariates])
    steps = 1 + np.bincount(codes) // _MOST_ROWS_PER_GROUP
    used = np.concatenate(
        [np.flatnonzero(codes == code)[::step] for code, step in enumerate(steps)]
    )
    coefficients = fit_logistic(
        features=np.asfortranarray(features[used]),
        codes=codes[used],
        levels=len(steps),
        weights=weights[used] * steps[codes[used]],
        ridge=_RIDGE,
        tolerance=_TOLERANCE,
    )
    return probabilities(features, coefficients).clip(_SMALLEST_PROPENSITY)
