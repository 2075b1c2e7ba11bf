"""The working models of the outcome and of the exposure, and their score tests.

Both are regressions on the covariates and on the terms that have been added so far,
with a logit link where the response is bounded. The outcome's also has the exposure, so
its residuals do not depend on the size of the effect.

Let r be a model's weighted residuals and v its working weights. For a further column c,
let c̃ be its residuals on the model's columns, under those weights. Its score test is

    χ² = (Σ c̃ r)² / V,

where V is the larger of the model's variance φ Σ v c̃² and the sandwich Σ (c̃ r)², whose
sum goes over any clusters. So neither heavy tails nor a few rows can make it large.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pcbridge._common.types import Floats, Ints
from pcbridge._numerics.least_squares import invert_information
from pcbridge._numerics.logistic import fit_shares

_RIDGE = 1e-3  # of a logit model, whose terms may separate its rows
_TOLERANCE = 0.5  # in log-likelihood; the tests allow for a rough fit
_IN_THE_SPAN = 1e-6  # the share of a column's squares that is left, if it adds nothing
_TINY = 1e-300


@dataclass(frozen=True, eq=False, kw_only=True)
class Stratum:
    """Rows that have coefficients of their own."""

    rows: Ints | slice  # among those of the search
    y: Floats
    weights: Floats
    columns: Floats  # rows × the columns before any term, with the constant first
    of_exposure: Ints | None = None  # the places of any of the exposure's


@dataclass(frozen=True, eq=False, kw_only=True)
class Response:
    """What a working model explains, in one stratum or in one for each group."""

    strata: Sequence[Stratum]
    is_bounded: bool  # then y is a share


class StratumFit(NamedTuple):
    rows: Ints | slice
    design: Floats  # rows × the stratum's columns, and then the terms
    coefficients: Floats
    inverse: Floats  # of Σ v x xᵀ


class WorkingModel:
    """A response's fit. Its `residuals` and `weights` are 0 outside its strata."""

    def __init__(
        self, response: Response, terms: Floats, start: WorkingModel | None = None
    ) -> None:
        """`terms` is terms × rows. A logit's fit starts from the model `start`."""
        self.response = response
        self.term_count, rows = terms.shape
        self.residuals = np.zeros(rows)  # r
        self.weights = np.zeros(rows)  # v
        self._linear_predictor = np.zeros(rows)
        self.fits = [self._fit(one, terms, start) for one in response.strata]
        fitted_rows = sum(len(fit.design) for fit in self.fits)
        columns = sum(fit.design.shape[1] for fit in self.fits)
        shrinkage = max(1 - columns / fitted_rows, _IN_THE_SPAN)
        squares = self.residuals @ self.residuals / shrinkage
        self.dispersion = max(float(squares / self.weights.sum()), _TINY)  # φ

    def _fit(
        self, stratum: Stratum, terms: Floats, start: WorkingModel | None
    ) -> StratumFit:
        rows = stratum.rows
        design = np.hstack([stratum.columns, terms[:, rows].T])
        weights = stratum.weights
        if self.response.is_bounded:
            first = None if start is None else start._nearest(design, rows)
            beta = fit_shares(design, stratum.y, weights, _RIDGE, first, _TOLERANCE)
            self._linear_predictor[rows] = design @ beta
            fitted = expit(self._linear_predictor[rows])
            weights = weights * fitted * (1 - fitted)
            inverse = _inverse_information(design, weights)
        else:
            inverse = _inverse_information(design, weights)
            beta = inverse @ ((weights * stratum.y) @ design)
            fitted = design @ beta
        self.residuals[rows] = stratum.weights * (stratum.y - fitted)
        self.weights[rows] = weights
        return StratumFit(rows=rows, design=design, coefficients=beta, inverse=inverse)

    def _nearest(self, design: Floats, rows: Ints | slice) -> Floats:
        """The coefficients of another design that come nearest to this fit."""
        weights = self.weights[rows]
        products = (weights * self._linear_predictor[rows]) @ design
        return _inverse_information(design, weights) @ products

    def partialled(self, columns: Floats) -> Floats:
        """c̃, for columns × rows."""
        residuals = np.zeros(columns.shape)
        for fit in self.fits:
            own = columns[:, fit.rows]
            slopes = (own * self.weights[fit.rows]) @ fit.design @ fit.inverse
            residuals[:, fit.rows] = own - slopes @ fit.design.T
        return residuals

    def direction(self, columns: Floats) -> Floats:
        """The slopes of the fit, without the exposure's part, on columns × rows."""
        products = np.zeros((len(columns), len(columns)))
        with_fit = np.zeros(len(columns))
        for stratum, fit in zip(self.response.strata, self.fits):
            coefficients = fit.coefficients.copy()
            if stratum.of_exposure is not None:
                coefficients[stratum.of_exposure] = 0
            own = columns[:, fit.rows]
            own = own - own.mean(axis=1, keepdims=True)
            products += own @ own.T
            with_fit += own @ (fit.design @ coefficients)
        return np.linalg.lstsq(products, with_fit, rcond=None)[0]

    def slopes(self) -> Floats:
        """Terms × strata: the terms' coefficients."""
        return np.transpose([fit.coefficients[self._terms] for fit in self.fits])

    def term_covariances(self) -> list[Floats]:
        """Of those coefficients, in each stratum."""
        terms = self._terms
        return [self.dispersion * fit.inverse[terms, terms] for fit in self.fits]

    def wald(self, first: int) -> float:
        """The χ² of the terms from that one on, in all the strata."""
        own = slice(first, None)
        return sum(
            float(slopes[own] @ np.linalg.pinv(covariance[own, own]) @ slopes[own])
            for slopes, covariance in zip(self.slopes().T, self.term_covariances())
        )

    @property
    def _terms(self) -> slice:
        return slice(self.fits[0].design.shape[1] - self.term_count, None)


def _inverse_information(design: Floats, weights: Floats) -> Floats:
    scaled = design * np.sqrt(weights)[:, None]
    return invert_information(scaled.T @ scaled)


class ScoreTests:
    """Of some further columns in one model, as they are added to it one by one."""

    def __init__(
        self, model: WorkingModel, columns: Floats, clusters: Ints | None
    ) -> None:
        self._weights = model.weights
        self._dispersion = model.dispersion
        self._clusters = clusters
        self._residuals = model.residuals
        self._columns = model.partialled(columns)
        self._least_squares = _IN_THE_SPAN * (columns**2 @ model.weights) + _TINY

    def statistics(self) -> Floats:
        """Each column's χ²; 0 if it adds nothing to the model."""
        scores = self._columns * self._residuals
        if self._clusters is not None:
            scores = np.add.reduceat(scores, self._clusters, axis=1)
        sandwich = np.einsum("ij,ij->i", scores, scores)
        squares = self._columns**2 @ self._weights
        variances = np.maximum(sandwich, self._dispersion * squares).clip(_TINY)
        is_new = squares > self._least_squares
        return is_new * scores.sum(axis=1) ** 2 / variances

    def add(self, column: int) -> None:
        """Take the column out of the residuals, and out of the other columns."""
        added = self._columns[column]
        weighted = added * self._weights
        squares = added @ weighted
        if squares > self._least_squares[column]:
            slope = added @ self._residuals / squares
            residuals = self._residuals - slope * weighted
            left = (residuals @ residuals) / (self._residuals @ self._residuals)
            self._dispersion *= left
            self._residuals = residuals
            self._columns -= np.outer(self._columns @ weighted / squares, added)
