"""The incomplete columns, and what is fixed about the model of each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.types import Floats, Ints
from pcbridge._data.columns import Column
from pcbridge._data.imputation.predictors import Predictors, choose_predictors
from pcbridge._data.table import refuse_constant
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy

_FEWEST_OBSERVED = 10
# So many pairs of rows from one cluster must agree before that is more than chance.
_FEWEST_AGREEING_PAIRS = 20


@dataclass(frozen=True, eq=False)
class IncompleteColumn:
    """A column to impute. A two-valued one counts as categorical."""

    variable: int
    observed_rows: Ints
    missing_rows: Ints
    observed_values: Floats
    is_categorical: bool
    # The distinct observed values: sorted, or for a category as they first appear.
    support: Floats
    # At each observed row: the number itself, or the level's place in the support.
    response: Floats | Ints
    # These two are columns of the matrix of predictors.
    response_columns: slice  # a category's indicators, or a number without its spline
    predictor_columns: Ints
    has_all_predictors: bool
    constant_in_clusters: bool


def check_observed(columns: Sequence[Column]) -> None:
    """Refuse columns whose observed values are too few, or all alike, to model."""
    constant = [
        column.name
        for column in columns
        if np.nanmin(column.values) == np.nanmax(column.values)
    ]
    refuse_constant(constant)
    sparse = [
        column.name
        for column in columns
        if not column.complete and np.isfinite(column.values).sum() < _FEWEST_OBSERVED
    ]
    if sparse:
        raise InputError(
            f"Fewer than {_FEWEST_OBSERVED} values of {listed(sparse)} are observed, "
            "which is too few to impute from.",
            Remedy("Exclude those columns", exclude=sparse),
        )


def find_targets(
    columns: Sequence[Column], predictors: Predictors, clusters: Ints | None
) -> tuple[IncompleteColumn, ...]:
    """A target for each incomplete column, in the table's order."""
    return tuple(
        _make_target(variable, column, predictors, clusters)
        for variable, column in enumerate(columns)
        if not column.complete
    )


def _make_target(
    variable: int, column: Column, predictors: Predictors, clusters: Ints | None
) -> IncompleteColumn:
    missing = np.isnan(column.values)
    observed_rows = np.flatnonzero(~missing)
    observed_values = column.values[observed_rows]
    coding = predictors.codings[variable]
    own = predictors.columns_of(variable)

    is_categorical = len(coding.levels) > 0
    response: Floats | Ints
    if is_categorical:
        support = coding.levels
        response = _places_among(support, observed_values)
        response_columns = own
    else:
        support = np.unique(observed_values)
        response = observed_values
        response_columns = slice(own.start, own.start + 1)

    chosen = choose_predictors(predictors, variable, missing)
    available = predictors.matrix.shape[1] - coding.block.width
    return IncompleteColumn(
        variable=variable,
        observed_rows=observed_rows,
        missing_rows=np.flatnonzero(missing),
        observed_values=observed_values,
        is_categorical=is_categorical,
        support=support,
        response=response,
        response_columns=response_columns,
        predictor_columns=chosen,
        has_all_predictors=len(chosen) == available,
        constant_in_clusters=(
            clusters is not None
            and _is_constant_in_clusters(observed_values, clusters[observed_rows])
        ),
    )


def _places_among(levels: Floats, values: Floats) -> Ints:
    """The place of each value among the levels, which need not be sorted."""
    order = np.argsort(levels)
    return order[np.searchsorted(levels[order], values)]


def _is_constant_in_clusters(values: Floats, clusters: Ints) -> bool:
    """Whether the values belong to clusters, not rows. They are sorted by cluster."""
    in_one_cluster = np.diff(clusters) == 0
    if in_one_cluster.sum() < _FEWEST_AGREEING_PAIRS:
        return False
    return not np.diff(values)[in_one_cluster].any()
