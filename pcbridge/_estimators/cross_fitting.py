"""AIPW's two models: each row's predictions come from fits to the other folds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pcbridge._common.types import Flags, Floats
from pcbridge._errors import InputError
from pcbridge._estimators import learners
from pcbridge._estimators.covariates import Covariates
from pcbridge._estimators.exposure_models import ExposureData, fit_exposure_model
from pcbridge._estimators.outcome_models import fit_outcome_model
from pcbridge._estimators.rows import Rows
from pcbridge._findings.finding import Remedy
from pcbridge._numerics.additive import (
    AdditiveLogistic,
    AdditiveRegression,
    Features,
    TrainingRows,
    additive_features,
)
from pcbridge._numerics.learners import Learner, assign_folds

# From the rows of one fold to the predictions at them.
_HeldOut = Callable[[Flags], Floats]


@dataclass(frozen=True, eq=False)
class Predictions:
    """For each of the two compared levels, a value for each row."""

    outcome: dict[int, Floats]  # m_a(W)
    propensity: dict[int, Floats]  # π_a(W)


class CrossFitting:
    """A learner of None is an additive model; see ``_numerics/additive.py``."""

    def __init__(
        self,
        rows: Rows,
        *,
        outcome_learner: Learner | None,
        exposure_learner: Learner | None,
        folds: int,
        repeats: int,
    ) -> None:
        self.groups = rows.groups()
        learners.check_outcome_learner(outcome_learner, rows)
        learners.check_takes_weights(exposure_learner, rows)
        self._rows = rows
        self._outcome_learner = outcome_learner
        self._exposure_learner = exposure_learner
        # Imputed tables share out the splits, and Rubin's rules take in their spread.
        own = math.ceil(repeats / rows.tables)
        self._splits = [self._split(folds, own * rows.number + k) for k in range(own)]
        self._covariates = Covariates(rows.table)

    def predict(self, adjustment_set: Flags) -> Iterator[Predictions]:
        """For each split. The user's learners get the design columns."""
        covariates = self._covariates.of(adjustment_set)
        levels = self.groups.compared
        if not covariates.size:
            yield self._plain_means()
            return
        features = additive_features(self._covariates.straight(adjustment_set))
        outcome = {a: self._outcome_model(a, covariates, features) for a in levels}
        exposure = self._exposure_model(covariates, features)
        for folds in self._splits:
            propensities = _gather(exposure, folds)
            yield Predictions(
                outcome={a: _gather(outcome[a], folds) for a in levels},
                propensity={a: propensities[:, a] for a in levels},
            )

    def _plain_means(self) -> Predictions:
        """With nothing to learn from, there is nothing to overfit, and no split."""
        rows = self._rows
        ones = np.ones(rows.table.n)
        is_at = {a: self.groups.is_at(a) for a in self.groups.compared}
        shares = {a: rows.mean(is_at[a]) for a in is_at}
        return Predictions(
            outcome={
                a: ones * rows.mean(is_at[a] * rows.outcome.y) / shares[a]
                for a in is_at
            },
            propensity={a: ones * shares[a] for a in is_at},
        )

    def _outcome_model(
        self, level: int, covariates: Floats, features: Features
    ) -> _HeldOut:
        rows = self._rows
        y = rows.outcome.y
        at_level = self.groups.is_at(level)
        learner = self._outcome_learner

        def by_learner(held_out: Flags) -> Floats:
            model = fit_outcome_model(learner, covariates, rows, at_level & ~held_out)
            return model.predict(covariates[held_out])

        if learner is not None or np.ptp(y[at_level]) == 0:
            return by_learner
        sample = self._sample(features, y, at_level)
        if not rows.outcome.is_binary:
            return AdditiveRegression(sample, y).predict_held_out
        logistic = AdditiveLogistic(sample, y.astype(np.int64), levels=2)
        return lambda held_out: logistic.predict_held_out(held_out)[:, 1]

    def _exposure_model(self, covariates: Floats, features: Features) -> _HeldOut:
        groups = self.groups
        learner = self._exposure_learner

        def by_learner(held_out: Flags) -> Floats:
            data = ExposureData(
                inputs=covariates, groups=groups, rows=self._rows, train=~held_out
            )
            return fit_exposure_model(learner, data).predict(covariates[held_out])

        if learner is not None:
            return by_learner
        is_exposed = groups.is_at(groups.exposed) * 1.0
        sample = self._sample(features, is_exposed, np.ones(len(covariates), bool))
        return AdditiveLogistic(sample, groups.of_rows, groups.count).predict_held_out

    def _sample(
        self, features: Features, response: Floats, used: Flags
    ) -> TrainingRows:
        """Rows weigh less by the design effect, lest a curve follow the clusters."""
        table = self._rows.table
        weights = self._rows.weights
        if table.sampling is not None:
            mean = np.average(response, weights=weights * used)
            deviations = used * (response - mean)
            if_independent = self._rows.mean(deviations**2) / table.n
            weights = weights / max(table.variance(deviations) / if_independent, 1)
        return TrainingRows(features=features, weights=weights, rows=used)

    def _split(self, folds: int, repeat: int) -> list[Flags]:
        """The rows that each fold holds out. The folds are balanced on the exposure."""
        groups = self.groups
        clusters = self._rows.table.clusters
        units = np.arange(self._rows.table.n) if clusters is None else clusters
        count = units.max() + 1
        if folds > count:
            kind = "rows" if clusters is None else "clusters"
            raise InputError(
                f"There are more folds than {kind} ({count}).",
                Remedy("Use fewer", folds=...),
            )
        mean_level = np.bincount(units, groups.of_rows) / np.bincount(units)
        fold_of_row = assign_folds(mean_level, folds, self._rows.seed, repeat)[units]
        if any(np.ptp(fold_of_row[groups.is_at(a)]) == 0 for a in groups.compared):
            raise InputError(
                "AIPW cannot be cross-fitted, because one level of the exposure occurs "
                "in too few clusters.",
                Remedy("Use GFormula or IPW", estimator="gformula"),
            )
        return [fold_of_row == fold for fold in range(folds)]


def _gather(model: _HeldOut, folds: Sequence[Flags]) -> Floats:
    """The predictions for all the folds, in the order of the rows."""
    by_fold = np.concatenate([model(held_out) for held_out in folds])
    gathered = np.empty(by_fold.shape)
    gathered[np.concatenate([np.flatnonzero(held_out) for held_out in folds])] = by_fold
    return gathered
