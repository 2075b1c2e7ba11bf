"""Doubts about how the rows were sampled: few clusters, uneven weights, or repeats."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pcbridge._common.types import Flags, Floats
from pcbridge._data.columns import Column
from pcbridge._data.design import Sampling
from pcbridge._data.table import Table
from pcbridge._findings.finding import Finding, Findings, Remedy, note, warning
from pcbridge._question import Question

_FEWEST_DEGREES_OF_FREEDOM = 30

_MAINLY_BETWEEN = 0.25  # of a column's variance
_MOST_COLUMNS_PER_CLUSTER = 1 / 15
_CONSTANT_AND_EXPOSURE = 2

# Weights dominate if the effective sample size is below this share of the rows, or if
# one is more than both this share of the total and this multiple of the mean.
_LEAST_EFFICIENCY = 0.2
_LARGEST_SHARE = 0.05
_LARGEST_MULTIPLE = 10

# Two sets of rows are copies if they are so large, and if some column agrees in more
# than this share of them, with more than so many different values.
_FEWEST_ROWS_IN_A_COPY = 20
_AGREEING_SHARE = 0.5
_VALUES_BY_CHANCE = 10


def check_design(table: Table) -> Findings:
    """The notes on the table's design, or on one that it seems to need."""
    findings = []
    if table.sampling is not None:
        findings.append(_note_few_clusters(table.sampling))
        findings.append(_note_dominant_weights(table.sampling.weights))
    if table.clusters is None:
        findings.append(_note_repeated_rows(table.columns))
    return tuple(finding for finding in findings if finding is not None)


def _note_few_clusters(sampling: Sampling) -> Finding | None:
    if sampling.named_clusters is None or sampling.df >= _FEWEST_DEGREES_OF_FREEDOM:
        return None
    return note(
        f"There are only {len(sampling.cluster_starts)} clusters, which leaves "
        f"{sampling.df} degrees of freedom. With so few clusters, standard errors are "
        "imprecise and tend to be too small."
    )


def check_cluster_level_columns(question: Question, sets: Flags) -> Findings:
    """A warning, if the exposure and many covariates differ mainly between clusters.

    The clusters are then the units of the regression. With k such columns and G
    clusters, their residuals understate the variance by a share of about k / G.
    """
    table = question.table
    sampling = table.sampling
    if sampling is None or sampling.named_clusters is None:
        return ()
    design, owners = table.design_matrix()
    shares = _shares_between_clusters(design, sampling)
    if shares[owners == question.exposure].max() < _MAINLY_BETWEEN:
        return ()
    of_covariates = (
        sets[:, owners] @ np.where(shares < _MAINLY_BETWEEN, 0, shares)
    ).max()
    clusters = len(sampling.cluster_starts)
    if _CONSTANT_AND_EXPOSURE + of_covariates <= _MOST_COLUMNS_PER_CLUSTER * clusters:
        return ()
    seen = (
        f"The exposure differs largely between clusters, as do {of_covariates:.0f} "
        f"columns of the covariates, and there are only {clusters} clusters. The "
        "interval is probably too short."
    )
    return (
        warning(
            seen,
            Remedy("Adjust for fewer cluster-level columns, or use a higher level"),
        ),
    )


def _shares_between_clusters(design: Floats, sampling: Sampling) -> Floats:
    """Of each standardised column's variance, beyond what chance would put there."""
    sizes = np.bincount(sampling.clusters)
    sums = np.add.reduceat(design, sampling.cluster_starts)
    between = (sums**2 / sizes[:, None]).sum(axis=0)
    return (between - len(sizes)) / max(len(design) - len(sizes), 1)


def _note_dominant_weights(weights: Floats) -> Finding | None:
    """For weights w with mean 1, Kish's (1965) effective size is n / mean(w²)."""
    n = len(weights)
    efficiency = 1 / np.mean(weights**2)
    largest = weights.max()
    one_dominates = largest > max(_LARGEST_SHARE * n, _LARGEST_MULTIPLE)
    if not (efficiency < _LEAST_EFFICIENCY or one_dominates):
        return None
    return note(
        f"A few weights dominate: the largest is {largest / n:.1%} of the total, and "
        f"the {n:,} rows are worth about {efficiency * n:,.0f}. The interval may cover "
        "less often than stated.",
        Remedy("Consider trimming them"),
    )


def _note_repeated_rows(columns: Sequence[Column]) -> Finding | None:
    for counter in columns:
        if _indexes_repeated_rows(counter, columns):
            return note(
                "The rows seem to repeat, once for each value of "
                f"{counter.name!r}, yet were taken to be independent.",
                Remedy("If they are stacked imputations, rename that column .imp"),
                Remedy(
                    "If they are repeated measurements, give the subjects as clusters",
                    clusters=...,
                ),
            )
    return None


def _indexes_repeated_rows(counter: Column, columns: Sequence[Column]) -> bool:
    """Whether `counter` numbers equal sets of rows, in which some column repeats."""
    n = len(counter.values)
    low, high = counter.extent
    copies = high - low + 1
    if low not in (0, 1) or not copies.is_integer():
        return False
    if n % copies or n < _FEWEST_ROWS_IN_A_COPY * copies:
        return False
    first = np.flatnonzero(counter.values == low)
    second = np.flatnonzero(counter.values == low + 1)
    if not len(first) == len(second) == n / copies:
        return False
    return any(_agree(other.values[first], other.values[second]) for other in columns)


def _agree(first: Floats, second: Floats) -> bool:
    """Whether the two are equal in more places than chance would explain."""
    same = first == second
    if same.mean() <= _AGREEING_SHARE:
        return False
    return len(np.unique(first[same])) > _VALUES_BY_CHANCE
