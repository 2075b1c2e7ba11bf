"""One table as the estimators' models see it."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from pcbridge._common.choices import CurveKind
from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._data.blocks import Block
from pcbridge._data.columns import Column
from pcbridge._data.survival import FollowUp
from pcbridge._data.table import Table
from pcbridge._errors import InputError
from pcbridge._estimands.interface import Quantities
from pcbridge._estimators.population import Averaging, AveragingAlong
from pcbridge._findings.finding import Findings, Remedy, note, warning

FEWEST_IN_A_GROUP = 10
_FAR_OUTSIDE = 0.2  # of the exposure's range

Numbers = TypeVar("Numbers", float, Floats)


@dataclass(frozen=True, eq=False)
class ScaledOutcome:
    """The outcome is ``origin + unit * y``, so that no model depends on its units.

    For a two-valued outcome y is 0 or 1. For any other it is standardised.
    """

    variable: int  # its position in the table
    y: Floats
    origin: float
    unit: float
    is_binary: bool
    is_risk: bool  # whether its mean is a chance, as that of a censored event is too
    # For a censored outcome, the largest mean that it can have: 1, or the time `at`.
    ceiling: float | None

    @property
    def reported_unit(self) -> float:
        return 1.0 if self.is_binary else self.unit

    def as_reported(self, mean_of_y: Numbers) -> Numbers:
        """A two-valued outcome's mean is a risk, however that is coded."""
        return mean_of_y if self.is_binary else self.origin + self.unit * mean_of_y


def scale_outcome(
    table: Table, outcome: int, follow_up: FollowUp | None, at: float | None = None
) -> ScaledOutcome:
    """A censored outcome is taken `at` one of its times, by default the last."""
    column = table.columns[outcome]
    if follow_up is not None and at not in (None, follow_up.outcome.horizon):
        assert column.earlier is not None
        values = column.earlier[follow_up.outcome.times.index(at)]
        column = replace(column, values=values)
    two_values = None if column.derived else table.two_values(outcome)
    if two_values is None:
        origin = float(column.values.mean())
        unit = float(column.values.std()) or 1.0
    else:
        origin, highest = two_values
        unit = highest - origin
    ceiling = None
    is_risk = two_values is not None
    if follow_up is not None:
        is_risk = follow_up.outcome.measure == "risk"
        ceiling = 1.0 if is_risk else at or follow_up.outcome.horizon
    return ScaledOutcome(
        variable=outcome,
        y=(column.values - origin) / unit,
        origin=origin,
        unit=unit,
        is_binary=two_values is not None,
        is_risk=is_risk,
        ceiling=ceiling,
    )


@dataclass(frozen=True, eq=False)
class Groups:
    """The rows' levels of the exposure, numbered from 0."""

    of_rows: Ints
    compared: tuple[int, ...]  # the levels of the quantities

    @property
    def exposed(self) -> int:
        return self.compared[-1]

    @property
    def count(self) -> int:
        return int(self.of_rows.max()) + 1

    def is_at(self, level: int) -> Flags:
        return self.of_rows == level


@dataclass(frozen=True, eq=False, kw_only=True)
class Rows:
    table: Table
    number: int  # of the table, from 0
    tables: int  # more than one if they are imputed
    exposure: int  # its position in the table
    quantities: Quantities
    outcome: ScaledOutcome
    estimator_name: str  # for messages
    seed: int
    covariates: Covariates
    curve: CurveKind | None
    has_strata: bool  # in the whole question; these rows are of one time only
    modifier: int | None  # the variable that the effect is asked along

    @cached_property
    def weights(self) -> Floats:
        """The design's weights, with mean 1."""
        return self.table.row_weights

    @property
    def among_exposed(self) -> bool:
        return self.quantities.among == "exposed"

    @property
    def exposure_values(self) -> Floats:
        return self.table.columns[self.exposure].values

    def mean(self, values: Floats | Flags) -> float:
        """The weighted mean over the rows."""
        return float(self.weights @ values / self.table.n)

    def groups(self) -> Groups:
        """Refuses an exposure without groups, or with a very small one."""
        name = self.table.names[self.exposure]
        if not self.table.has_groups(self.exposure):
            is_gformula = self.estimator_name == "GFormula"
            needy = "among='exposed'" if is_gformula else self.estimator_name
            raise InputError(
                f"{needy} needs an exposure with two values or with categories, and "
                f"{name!r} has more values: no row is exactly at a chosen level.",
                Remedy(
                    "Use Linear or the g-formula, among all rows",
                    estimator="gformula",
                    contrast=...,
                ),
                Remedy(
                    "If the values are codes, make the column categorical",
                    categorical=[name],
                ),
            )
        values, of_rows = np.unique(self.exposure_values, return_inverse=True)
        compared = np.searchsorted(values, self.quantities.levels)
        fewest = np.bincount(of_rows)[compared].min()
        if fewest < FEWEST_IN_A_GROUP:
            raise InputError(
                f"{self.estimator_name} needs at least {FEWEST_IN_A_GROUP} rows at "
                f"each level of {name!r}; one level has {fewest}."
            )
        return Groups(of_rows=of_rows, compared=tuple(compared.tolist()))

    def population(self) -> Floats:
        """Each row's part p in the population of the effect, with weighted mean 1.

        Among all rows p = 1. Among the exposed, p = 1{exposed} / P(exposed).
        """
        if not self.among_exposed:
            return np.ones(self.table.n)
        groups = self.groups()
        is_exposed = groups.is_at(groups.exposed)
        return is_exposed / self.mean(is_exposed)

    def averaging(self) -> Averaging:
        if self.modifier is None:
            return Averaging(self.population(), self.weights)
        strata = self.quantities.strata
        return AveragingAlong(self.population(), self.table, self.modifier, strata)


class Covariates:
    """A table's standardised design columns: numbers, indicators and spline terms."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._owners = table.owners
        self._is_straight = table.is_straight

    @cached_property
    def _matrix(self) -> Floats:
        return self._table.design_matrix()[0]

    def of(self, adjustment_set: Flags) -> Floats:
        """Rows × the design columns of the set's variables."""
        return self._matrix[:, adjustment_set[self._owners]]

    def straight(self, adjustment_set: Flags) -> Floats:
        """The same, in which a variable with a spline has only its own column."""
        return self._matrix[:, adjustment_set[self._owners] & self._is_straight]


class Modifiers:
    """The columns that the effect may vary with: the design's, without splines' terms.

    Where only one group has a variable's value, its columns get their mean at the other
    values. The effect there is then the average one, however the levels are named.
    """

    def __init__(
        self, table: Table, covariates: Covariates, groups: Sequence[Flags]
    ) -> None:
        self._covariates = covariates
        self._weights = table.row_weights
        self._owners = table.owners[table.is_straight]
        self._two_sided = {
            variable: two_sided_rows(column.values, groups)
            for variable, (column, block) in enumerate(zip(table.columns, table.blocks))
            if groups and is_one_sided(column.values, block.straight, groups)
        }

    def of(self, adjustment_set: Flags) -> Floats:
        """Rows × the columns of the set's variables."""
        matrix = self._covariates.straight(adjustment_set)
        owners = self._owners[adjustment_set[self._owners]]
        for variable, known in self._two_sided.items():
            columns = owners == variable
            mean: Floats = np.zeros(columns.sum())
            if known.any() and columns.any():
                own = matrix[np.ix_(known, columns)]
                mean = np.average(own, axis=0, weights=self._weights[known])
            matrix[np.ix_(~known, columns)] = mean
        return matrix


_FIRST_ROWS = 1000  # they usually show enough values, which spares sorting the rest


def is_one_sided(values: Floats, block: Block, groups: Sequence[Flags]) -> bool:
    """Whether a group has too few of a covariate's values to give each column a slope.

    A level that only the unexposed have is an example. The data do not say what the
    effect is there, and a model of the exposed alone would take it for another level.
    """
    needed = block.width + 1
    of_groups = [_distinct(values[rows], enough=needed) for rows in groups]
    of_all = np.unique(np.concatenate(of_groups))
    return min(map(len, of_groups)) < min(needed, len(of_all))


def _distinct(values: Floats, enough: int) -> Floats:
    some = np.unique(values[:_FIRST_ROWS])
    return some if len(some) >= enough else np.unique(values)


def two_sided_rows(values: Floats, groups: Sequence[Flags]) -> Flags:
    """The rows whose value occurs in every group."""
    shared = functools.reduce(np.intersect1d, (values[rows] for rows in groups))
    return np.isin(values, shared)


def check_extrapolation(exposure: Column, quantities: Quantities) -> Findings:
    lowest, highest = exposure.extent
    levels = quantities.levels
    if quantities.is_per_unit or (lowest <= min(levels) and max(levels) <= highest):
        return ()
    beyond = max(lowest - min(levels), max(levels) - highest)
    is_far = beyond > _FAR_OUTSIDE * (highest - lowest)
    return (
        (warning if is_far else note)(
            "Poor overlap: the contrast reaches outside the observed range of "
            f"{exposure.name!r}, {lowest:g} to {highest:g}, so it is an extrapolation."
        ),
    )
