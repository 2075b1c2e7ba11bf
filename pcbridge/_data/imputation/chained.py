"""Multiple imputation by chained equations.

Each table is imputed under its own Bayesian bootstrap weights, which carries the
uncertainty of the models into the draws. Numbers are drawn by predictive mean matching,
and categories from a logistic regression. ``docs/data.md`` says more.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.progress import map_with_progress
from pcbridge._common.running import Running
from pcbridge._common.types import Array
from pcbridge._data.blocks import Block
from pcbridge._data.columns import Column
from pcbridge._data.design import Sampling
from pcbridge._data.gaps import Impute
from pcbridge._data.table import refuse_constant
from pcbridge._errors import InputError
from pcbridge._kernels.products import cross_products
from pcbridge._numerics.logistic import fit_logistic, probabilities

_DONORS = 10
_FEWEST_OBSERVED = 10
_MOST_PREDICTORS = 100
_MOST_COEFFICIENTS = 400  # of a logistic model; a larger one is a linear discriminant
_MOST_STRATA = 30  # that get indicators
_RIDGE = 0.1  # keeps a logistic model finite under perfect prediction


@dataclass(frozen=True, eq=False)
class _Target:
    """An incomplete variable. Levels are numbered as they first appear."""

    variable: int
    seen: Array
    gaps: Array
    values: Array  # the observed ones, or their levels' numbers
    support: Array  # the distinct values: sorted, or by their levels' numbers
    levels: int  # 0 for a number
    predictors: Array
    by_cluster: bool  # whether it is constant within each cluster


def impute(
    columns: Sequence[Column],
    blocks: Sequence[Block],
    sampling: Sampling | None,
    settings: Impute,
    running: Running,
) -> tuple[list[list[Column]], list[str]]:
    """The completed tables, which share their complete columns, and notes."""
    model = _Model(columns, blocks, sampling)
    stopped: list[bool] = []

    def chain(number: int) -> list[Column]:
        rng = np.random.default_rng([running.seed, 2, number])
        return _Chain(model, rng).run(settings.iterations, stopped)

    tables = map_with_progress(
        "Imputing",
        chain,
        range(settings.imputations),
        running,
        lambda: stopped.append(True),
    )
    return tables, model.remarks()


class _Model:
    """What all chains share: standardised predictors, with the gaps at zero."""

    def __init__(
        self,
        columns: Sequence[Column],
        blocks: Sequence[Block],
        sampling: Sampling | None,
    ) -> None:
        self.columns, self.blocks, self.sampling = columns, blocks, sampling
        self.clusters = None
        if sampling is not None and sampling.design.clusters is not None:
            self.clusters = sampling.clusters
        _check_observed(columns)
        self.orders = [_first_appearance(column) for column in columns]
        self.starts = np.cumsum([1, *(block.width for block in blocks)])
        parts = [np.ones((1, len(columns[0].values)))]
        for v, column in enumerate(columns):
            part = self.expand(v, np.nan_to_num(column.values))
            parts.append(np.where(np.isnan(column.values), np.nan, part))
        raw = np.concatenate([*parts, *_design_predictors(sampling)])
        self.means, self.spreads = np.nanmean(raw, axis=1), np.nanstd(raw, axis=1)
        self.means[0], self.spreads[self.spreads == 0] = 0, 1
        self.matrix = np.nan_to_num((raw.T - self.means) / self.spreads).copy(order="F")
        self.targets = [
            self._target(v) for v, c in enumerate(columns) if not c.complete
        ]
        self.separated: set[int] = set()

    def expand(self, v: int, values: Array) -> Array:
        """A variable's predictors, by row, which do not depend on its labels."""
        if len(self.orders[v]):
            return (values == self.orders[v][1:, None]) * 1.0
        return self.blocks[v].expand(values).T

    def _target(self, v: int) -> _Target:
        values, order = self.columns[v].values, self.orders[v]
        seen, gaps = np.flatnonzero(~np.isnan(values)), np.flatnonzero(np.isnan(values))
        values, by_cluster = values[seen], False
        if self.clusters is not None:
            together = np.diff(self.clusters[seen]) == 0
            by_cluster = together.sum() >= 20 and not np.diff(values)[together].any()
        support = order if len(order) else np.unique(values)
        if len(order):
            values = np.argsort(order)[np.searchsorted(np.sort(order), values)]
        predictors = self._predictors(v, seen)
        return _Target(
            v, seen, gaps, values, support, len(order), predictors, by_cluster
        )

    def _predictors(self, v: int, seen: Array) -> Array:
        """All other columns, or those most related to v and to its being missing."""
        own = np.arange(self.starts[v], self.starts[v + 1])
        others = np.delete(np.arange(self.matrix.shape[1]), own)
        room = min(_MOST_PREDICTORS, len(seen) // 3)
        if len(others) <= room:
            return others
        missing = np.isnan(self.columns[v].values)
        probes = np.column_stack([self.matrix[:, own], missing - missing.mean()])
        strength = np.abs(self.matrix.T @ (probes / probes.std(axis=0))).max(axis=1)
        strength[0] = np.inf
        return np.sort(others[np.argsort(-strength[others], kind="stable")[:room]])

    def remarks(self) -> list[str]:
        names, width = [c.name for c in self.columns], self.matrix.shape[1]
        reduced = [
            names[t.variable]
            for t in self.targets
            if len(t.predictors) < width - self.blocks[t.variable].width
        ]
        notes = [
            f"The imputation of {listed(reduced)} used only the most related columns, "
            "as there are too many for the observed rows. Weak relations may be lost."
        ] * bool(reduced)
        if self.separated:
            notes.append(
                f"The other columns predict a level of "
                f"{listed(names[v] for v in sorted(self.separated))} perfectly, so the "
                "imputation model was penalised. Check for a redundant column."
            )
        return notes


def _check_observed(columns: Sequence[Column]) -> None:
    refuse_constant(
        [c.name for c in columns if np.nanmin(c.values) == np.nanmax(c.values)]
    )
    sparse = [
        column.name
        for column in columns
        if not column.complete and np.isfinite(column.values).sum() < _FEWEST_OBSERVED
    ]
    if sparse:
        raise InputError(
            f"Fewer than {_FEWEST_OBSERVED} values of {listed(sparse)} are observed, "
            "which is too few to impute from. Exclude those columns (--exclude)."
        )


def _first_appearance(column: Column) -> Array:
    """The values of a categorical or two-valued column; none for any other."""
    seen = column.values[~np.isnan(column.values)]
    if not column.labels and len(np.unique(seen[:50])) > 2:
        return seen[:0]
    values, first = np.unique(seen, return_index=True)
    return values[np.argsort(first)] if column.labels or len(values) == 2 else seen[:0]


def _design_predictors(sampling: Sampling | None) -> list[Array]:
    if sampling is None:
        return []
    strata = sampling.cluster_strata[sampling.clusters]
    largest = np.argsort(-np.bincount(strata), kind="stable")[1:_MOST_STRATA]
    varies = np.ptp(sampling.weights) > 1e-9
    return [
        (strata == largest[:, None]) * 1.0,
        *[np.log(sampling.weights)[None]] * int(varies),
    ]


class _Chain:
    """One table in the making."""

    def __init__(self, model: _Model, rng: np.random.Generator) -> None:
        self.model, self.rng, self.matrix = model, rng, model.matrix.copy(order="F")
        self.weights = rng.standard_exponential(len(self.matrix))
        if model.sampling is not None:
            self.weights = (
                self.weights[model.sampling.clusters] * model.sampling.weights
            )
        self.coefficients: dict[int, Array] = {}
        self.drawn: dict[int, Array] = {}

    def run(self, iterations: int, stopped: list[bool]) -> list[Column]:
        for target in self.model.targets:
            observed = self.model.columns[target.variable].values[target.seen]
            self._fill(target, self.rng.choice(observed, len(target.gaps)))
        for target in self.model.targets * iterations:
            if not stopped:
                self._fill(target, self._draw(target))
        columns = list(self.model.columns)
        for target in self.model.targets:
            values = columns[target.variable].values.copy()
            values[target.gaps] = self.drawn[target.variable]
            columns[target.variable] = replace(columns[target.variable], values=values)
        return columns

    def _fill(self, target: _Target, values: Array) -> None:
        model, v = self.model, target.variable
        if target.by_cluster and model.clusters is not None:
            shared = np.empty(model.clusters[-1] + 1)
            shared[model.clusters[target.gaps]] = values
            shared[model.clusters[target.seen]] = model.columns[v].values[target.seen]
            values = shared[model.clusters[target.gaps]]
        own, self.drawn[v] = slice(*model.starts[v : v + 2]), values
        standard = (model.expand(v, values).T - model.means[own]) / model.spreads[own]
        self.matrix[target.gaps, own] = standard

    def _features(self, target: _Target, rows: Array) -> Array:
        """Column by column, which spares a copy of the whole matrix."""
        features = np.empty((len(target.predictors), len(rows)))
        for column, out in zip(target.predictors, features):
            self.matrix[:, column].take(rows, out=out, mode="clip")
        return features.T

    def _draw(self, target: _Target) -> Array:
        weights = self.weights[target.seen]
        seen, gaps = (self._features(target, r) for r in (target.seen, target.gaps))
        if self.model.clusters is not None and not target.by_cluster:
            seen, gaps = self._with_cluster_effects(target, seen, gaps)
        if target.levels:
            chances = self._chances(target, seen, gaps)
            return target.support[self._choose(chances)]
        slopes = _least_squares(seen, target.values, weights)
        return self._match(target, seen @ slopes, gaps @ slopes)

    def _with_cluster_effects(
        self, target: _Target, seen: Array, gaps: Array
    ) -> tuple[Array, Array]:
        """Add, as predictors, the mean residuals of the other rows in each cluster."""
        model, v = self.model, target.variable
        assert model.clusters is not None
        last = model.starts[v + 1] if target.levels else model.starts[v] + 1
        own = self.matrix[target.seen, model.starts[v] : last]
        residuals = own - seen @ _least_squares(seen, own, self.weights[target.seen])
        at_seen, at_gaps = model.clusters[target.seen], model.clusters[target.gaps]
        count = model.clusters[-1] + 1
        sums = np.array([np.bincount(at_seen, part, count) for part in residuals.T]).T
        shrunk = np.bincount(at_seen, minlength=count)[:, None] + 3.0
        return (
            np.hstack([seen, (sums[at_seen] - residuals) / (shrunk[at_seen] - 1)]),
            np.hstack([gaps, sums[at_gaps] / shrunk[at_gaps]]),
        )

    def _chances(self, target: _Target, seen: Array, gaps: Array) -> Array:
        v, codes, weights = target.variable, target.values, self.weights[target.seen]
        if (target.levels - 1) * seen.shape[1] > _MOST_COEFFICIENTS:
            return probabilities(
                gaps, _discriminant(seen, codes, target.levels, weights)
            )
        # A step that gains less than the noise of the fit leaves a negligible error.
        start, tolerance = self.coefficients.get(v), (target.levels - 1) * seen.shape[1]
        fit = fit_logistic(
            seen, codes, target.levels, weights, _RIDGE, start, tolerance / 4
        )
        self.coefficients[v] = fit
        if start is not None and np.abs(fit[:, 1:]).max(initial=0) > 3:
            likeliest = probabilities(seen, fit).argmax(axis=1)
            errors = np.append(likeliest[likeliest != codes], codes[likeliest != codes])
            if len(np.unique(errors)) < target.levels:
                self.model.separated.add(v)
        return probabilities(gaps, fit)

    def _choose(self, chances: Array) -> Array:
        """A column for each row, with chances in proportion to the entries."""
        totals = np.cumsum(chances, axis=1)
        draws = self.rng.random(len(totals)) * totals[:, -1]
        return (totals[:, :-1] < draws[:, None]).sum(axis=1)

    def _match(self, target: _Target, fitted: Array, wanted: Array) -> Array:
        """An observed value for each gap, from a donor with a similar prediction.

        The donor's value is moved by the difference in predictions, to the nearest
        observed one, since plain matching is biased where donors are scarce.
        """
        shuffle = self.rng.random(len(fitted)) * 1e-9 * np.ptp(fitted)  # breaks ties
        order = np.argsort(fitted + shuffle)
        ranked, count = (fitted + shuffle)[order], min(_DONORS, len(order))
        jitter = self.rng.random(len(wanted)) * 1e-9 * np.ptp(fitted)
        first = np.searchsorted(ranked, wanted + jitter) - count // 2
        near = order[first.clip(0, len(order) - count)[:, None] + np.arange(count)]
        choice = self._choose(self.weights[target.seen[near]])
        donors = near[np.arange(len(near)), choice]
        moved = target.values[donors] + wanted - fitted[donors]
        borders = (target.support[1:] + target.support[:-1]) / 2
        return target.support[np.searchsorted(borders, moved)]


def _least_squares(features: Array, target: Array, weights: Array) -> Array:
    """The slopes, with the constant first. A trace of ridge allows collinearity."""
    centre, size = target.mean(axis=0), features.shape[1]
    gram = cross_products(features, weights) + 1e-8 * len(features) * np.eye(size)
    slopes = np.linalg.solve(gram, (((target - centre).T * weights) @ features).T)
    slopes[0] += centre
    return slopes


def _discriminant(features: Array, codes: Array, levels: int, weights: Array) -> Array:
    """The logistic coefficients that normal predictors within each level imply."""
    totals, inner = np.bincount(codes, weights, levels), features[:, 1:]
    sums = np.array([np.bincount(codes, weights * part, levels) for part in inner.T])
    means = sums.T / totals[:, None]
    residuals = inner - means[codes]
    spread = cross_products(residuals, weights) / totals.sum()
    slopes = np.linalg.solve(spread + 1e-3 * np.eye(len(spread)), means.T).T
    constants = np.log(totals) - (slopes * means).sum(axis=1) / 2
    coefficients = np.column_stack([constants, slopes])
    return coefficients[1:] - coefficients[0]
