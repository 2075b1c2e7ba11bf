"""One table in the making: its latest draws, and the regressions that they allow."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._data.design import Sampling
from pcbridge._data.imputation.categorical import predict_levels
from pcbridge._data.imputation.problem import Problem
from pcbridge._data.imputation.regression import ImputationModel, least_squares
from pcbridge._data.imputation.targets import IncompleteColumn
from pcbridge._data.imputation.terms import Terms


class Filling:
    """It starts with a random one of the column's observed values in each gap."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem = problem
        self.rng = rng
        # The predictors, with the latest draws in the gaps.
        self.matrix = problem.predictors.matrix.copy(order="F")
        self.weights = _bootstrap_weights(len(self.matrix), problem.sampling, rng)
        # For each incomplete variable, the place of each unit's value in its support.
        self.places: dict[int, Ints] = {}
        # The variables of which a level was predicted perfectly.
        self.separated: set[int] = set()
        # Each model's latest coefficients, from which its next fit starts.
        self.coefficients: dict[Terms, Floats] = {}
        for variable, target in problem.targets.items():
            self.places[variable] = np.empty(target.units, np.int64)
            self.places[variable][target.observed] = target.places
            self.fill(target, rng.choice(target.places, len(target.missing)))

    def fill(self, target: IncompleteColumn, places: Ints) -> None:
        """Put these draws in the gaps, where the other columns' models see them."""
        self.places[target.variable][target.missing] = places
        own = self.problem.predictors.columns_of(target.variable)
        at_rows = target.as_predictors[places[target.unit_of_gap]]
        self.matrix[np.ix_(target.missing_rows, own)] = at_rows

    def values(self, variable: int) -> Floats:
        """The column as it now stands."""
        values = self.problem.columns[variable].values
        if variable in self.places:
            gaps = self.problem.targets[variable].missing_rows
            values = values.copy()
            values[gaps] = values[self.donors(variable)]
        return values

    def donors(self, variable: int) -> Ints:
        """For each row with a gap, an observed row that holds its latest draw."""
        target = self.problem.targets[variable]
        places = self.places[variable][target.missing]
        return target.donors[places[target.unit_of_gap]]

    def regression(
        self, target: IncompleteColumn, terms: Terms, fitted: Ints, drawn: Ints
    ) -> ImputationModel:
        """To be fitted to the units `fitted`, and to predict at the units `drawn`."""
        clusters = self.problem.clusters
        matrix = self.matrix
        weights = self.weights
        if clusters is not None and target.of_clusters:
            matrix = clusters.standardised_means(matrix)
            weights = clusters.means(weights)
        places = self.places[target.variable][fitted]
        regression = ImputationModel(
            response=places if target.is_categorical else target.support[places],
            weights=weights[fitted],
            at_observed=terms.design(matrix, fitted),
            at_missing=terms.design(matrix, drawn),
        )
        if clusters is None or target.of_clusters:
            return regression

        # A category's indicators, or a number without its spline.
        own = (
            target.as_predictors
            if target.is_categorical
            else target.as_predictors[:, :1]
        )
        design = regression.at_observed
        beta = least_squares(design, own[places], regression.weights)
        effects = clusters.effects(own[places] - design @ beta, fitted)
        return replace(
            regression,
            at_observed=np.hstack([design, effects[fitted]]),
            at_missing=np.hstack([regression.at_missing, effects[drawn]]),
        )

    def chances(
        self, target: IncompleteColumn, terms: Terms, regression: ImputationModel
    ) -> Floats:
        """For a categorical column: gaps × the chances of its levels."""
        start = self.coefficients.get(terms)
        predicted = predict_levels(regression, len(target.support), start)
        self.coefficients[terms] = predicted.coefficients
        if predicted.separated:
            self.separated.add(target.variable)
        return predicted.at_missing


def _bootstrap_weights(
    n: int, sampling: Sampling | None, rng: np.random.Generator
) -> Floats:
    """An Exp(1) draw for each row, or each cluster's draw times the sampling weight."""
    draws = rng.standard_exponential(n)
    if sampling is None:
        return draws
    return draws[sampling.clusters] * sampling.weights
