"""Doubts about how the rows were sampled: few clusters, or odd weights."""

from __future__ import annotations

import math
import re

import numpy as np

from pcbridge._common.types import Flags, Floats
from pcbridge._data.design import Sampling
from pcbridge._data.table import Table
from pcbridge._findings.finding import Finding, Findings, Remedy, note, warning

_FEWEST_DEGREES_OF_FREEDOM = 30

_MAINLY_BETWEEN = 0.25  # of a column's variance
_MOST_COLUMNS_PER_CLUSTER = 1 / 15
_CONSTANT_AND_EXPOSURE = 2

# Weights dominate if the effective sample size is below this share of the rows, or if
# one is more than both this share of the total and this multiple of the mean.
_LEAST_EFFICIENCY = 0.2
_LARGEST_SHARE = 0.05
_LARGEST_MULTIPLE = 10
# That is a warning if they are worth so few rows, or one has this share.
_FEWEST_WORTH = 30
_RULING_SHARE = 0.15

_COUNT_NAME = re.compile(r"(?i)(.*[_. ])?(counts?|freq(uency)?|n|fw(eight|t)?)")
_MOST_CELLS = 20_000
_FILLED = 0.25  # of the combinations


def check_design(table: Table) -> Findings:
    if table.sampling is None:
        return ()
    findings = [
        _note_few_clusters(table.sampling),
        _check_dominant_weights(table.sampling.weights),
        _warn_of_counts(table),
    ]
    return tuple(finding for finding in findings if finding is not None)


def _note_few_clusters(sampling: Sampling) -> Finding | None:
    if sampling.named_clusters is None or sampling.df >= _FEWEST_DEGREES_OF_FREEDOM:
        return None
    return note(
        f"There are only {len(sampling.cluster_starts)} clusters, which leaves "
        f"{sampling.df} degrees of freedom. With so few clusters, standard errors are "
        "imprecise and tend to be too small."
    )


def check_cluster_level_columns(table: Table, exposure: int, sets: Flags) -> Findings:
    """A warning, if the exposure and many covariates differ mainly between clusters.

    The clusters are then the units of the regression. With k such columns and G
    clusters, their residuals understate the variance by a share of about k / G.
    """
    sampling = table.sampling
    if sampling is None or sampling.named_clusters is None:
        return ()
    design, owners = table.design_matrix()
    shares = _shares_between_clusters(design, sampling)
    if shares[owners == exposure].max() < _MAINLY_BETWEEN:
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


def _check_dominant_weights(weights: Floats) -> Finding | None:
    """For weights w with mean 1, Kish's (1965) effective size is n / mean(w²)."""
    n = len(weights)
    efficiency = 1 / np.mean(weights**2)
    largest = weights.max()
    one_dominates = largest > max(_LARGEST_SHARE * n, _LARGEST_MULTIPLE)
    if not (efficiency < _LEAST_EFFICIENCY or one_dominates):
        return None
    do_rule = efficiency * n < _FEWEST_WORTH or largest > _RULING_SHARE * n
    return (warning if do_rule else note)(
        f"A few weights dominate: the largest is {largest / n:.1%} of the total, and "
        f"the {n:,} rows are worth about {efficiency * n:,.0f}. The interval may cover "
        "less often than stated.",
        Remedy("Consider trimming them"),
    )


def _warn_of_counts(table: Table) -> Finding | None:
    """A table of counts has each combination of values once, and most of them."""
    assert table.sampling is not None
    name = table.sampling.design.weights
    if name is None or not table.sampling.has_whole_weights:
        return None
    if not _COUNT_NAME.fullmatch(str(name)):
        if table.n > _MOST_CELLS:
            return None
        values = np.array([column.values for column in table.columns])
        cells = math.prod(len(np.unique(own)) for own in values)
        if np.unique(values, axis=1).shape[1] < table.n or table.n < _FILLED * cells:
            return None
    return warning(
        f"The weights in {name!r} look like counts of identical rows. They were taken "
        "as sampling weights, so the interval is far too long.",
        Remedy(
            "If they are counts, repeat each row so many times, and give no weights"
        ),
    )
