"""Survey weights, clusters and strata, and the variances that they imply."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pcbridge._common.names import find_name, listed
from pcbridge._common.types import Array, Name
from pcbridge._data.columns import read_column
from pcbridge._errors import InputError

_FEW_DEGREES = 30
_DOMINANT_SHARE = 0.2  # Kish's effective sample size, as a share of the rows


@dataclass(frozen=True)
class Design:
    """The columns that say how the rows were sampled. They are not used as variables.

    Standard errors are linearised, as in R's survey package, with clusters taken to be
    drawn with replacement. Intervals use t quantiles on the number of clusters less
    the number of strata.

    Parameters
    ----------
    weights
        Sampling weights: inverse chances of being sampled. Their scale does not
        matter, so they cannot be counts of identical rows.
    clusters
        Labels of the primary sampling units, such as schools. The same label in two
        strata means two clusters.
    strata
        Labels of the strata.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=4, neighbours=2, seed=1).data
    >>> data["school"] = data.index // 10
    >>> result = pb.estimate_effect(
    ...     data, "X2", "X4", method=pb.Orders(), design=pb.Design(clusters="school")
    ... )
    >>> result.design.clusters, result.variables
    (50, ('X1', 'X2', 'X3', 'X4'))
    """

    weights: Name | None = None
    clusters: Name | None = None
    strata: Name | None = None

    def __post_init__(self) -> None:
        for role, name in vars(self).items():
            if not (name is None or isinstance(name, (str, int, np.integer))):
                raise InputError(
                    f"The design's {role} must be the name of a column of the data, "
                    f"not a {type(name).__name__}."
                )


def design_columns(design: Design) -> list[Name]:
    return [name for name in vars(design).values() if name is not None]


@dataclass(frozen=True, eq=False)
class Sampling:
    """A design over the rows in use, which are sorted by stratum and by cluster.

    Without clusters each row is one. Clusters with no row in use still count.
    """

    design: Design
    weights: Array  # with mean 1
    cluster_starts: Array  # the first row of each cluster in use
    stratum_starts: Array  # the first of those clusters in each stratum in use
    sampled: Array  # the number of all clusters in each of those strata

    @property
    def df(self) -> int:
        return len(self.cluster_starts) - len(self.stratum_starts)

    @cached_property
    def clusters(self) -> Array:
        """The cluster of each row, from 0."""
        return _owners(self.cluster_starts, len(self.weights))

    @property
    def named_clusters(self) -> Array | None:
        """The same, but None if the design names no clusters."""
        return None if self.design.clusters is None else self.clusters

    @cached_property
    def cluster_strata(self) -> Array:
        return _owners(self.stratum_starts, len(self.cluster_starts))

    def variance(self, influence: Array) -> float:
        """The variance of an estimate whose error is the weighted mean of these."""
        totals = np.add.reduceat(influence * self.weights, self.cluster_starts)
        sums, squares = np.add.reduceat(
            [totals, totals**2], self.stratum_starts, axis=1
        )
        spread = (squares - sums**2 / self.sampled) @ (
            self.sampled / (self.sampled - 1)
        )
        return max(float(spread), 0.0) / len(influence) ** 2

    def remarks(self) -> Iterator[str]:
        if self.design.clusters is not None and self.df < _FEW_DEGREES:
            yield (
                f"There are only {len(self.cluster_starts)} clusters, which leaves "
                f"{self.df} degrees of freedom. With so few clusters, standard errors "
                "are imprecise and tend to be too small."
            )
        n, kish = len(self.weights), 1 / np.mean(self.weights**2)
        if kish < _DOMINANT_SHARE or self.weights.max() > max(0.05 * n, 10):
            yield (
                f"A few weights dominate: the largest is {self.weights.max() / n:.1%} "
                f"of the total, and the {n:,} rows are worth about {kish * n:,.0f}. "
                "The interval may cover less often than stated; consider trimming them."
            )

    def bootstrap_weights(self, rng: np.random.Generator) -> Array:
        """The weights after redrawing all but one of each stratum's clusters."""
        used = np.diff(self.stratum_starts, append=len(self.cluster_starts))
        counts = [
            np.bincount(rng.integers(k, size=k - 1), minlength=k)[:kept] * k / (k - 1)
            for k, kept in zip(self.sampled, used)
        ]
        return self.weights * np.concatenate(counts)[self.clusters]


def _owners(starts: Array, count: int) -> Array:
    return np.arange(len(starts)).repeat(np.diff(starts, append=count))


def _starts(codes: Array) -> Array:
    return np.flatnonzero(np.append(True, codes[1:] != codes[:-1]))


def read_weights(frame: pd.DataFrame, design: Design) -> Array:
    for role, name in vars(design).items():
        if name is not None:
            find_name(name, list(frame.columns), f"the design's {role}")
    if design.weights is None:
        return np.ones(len(frame))
    column = read_column(design.weights, frame[design.weights])
    for wrong, what in (
        (np.full(len(frame), bool(column.labels)), "not numbers"),
        (~np.isfinite(column.values), "missing or infinite"),
        (column.values < 0, "negative"),
    ):
        if wrong.any():
            raise InputError(
                f"{wrong.sum():,} of the weights in {design.weights!r} are {what}, the "
                f"first in row {wrong.argmax() + 1}. Correct them, or give those rows "
                "a weight of 0 to leave them out."
            )
    if not column.values.any():
        raise InputError(f"Every weight in {design.weights!r} is 0.")
    return column.values


def _read_groups(frame: pd.DataFrame, name: Name, role: str) -> tuple[Array, list]:
    codes, labels = pd.factorize(frame[name])
    blank = [k for k, v in enumerate(labels) if isinstance(v, str) and not v.strip()]
    missing = np.isin(codes, [-1, *blank])
    if missing.any():
        raise InputError(
            f"{missing.sum():,} of the design's {role} in {name!r} are missing, the "
            f"first in row {missing.argmax() + 1}. Fill them in, or remove those rows."
        )
    return codes.astype(np.int64), labels.tolist()


def apply_design(
    frame: pd.DataFrame, design: Design, weights: Array, used: Array
) -> tuple[Sampling, Array]:
    """The design over the rows flagged in `used`, and those rows in its order."""
    strata, labels = np.zeros(len(frame), np.int64), [None]
    if design.strata is not None:
        strata, labels = _read_groups(frame, design.strata, "strata")
    clusters = np.arange(len(frame))
    if design.clusters is not None:
        clusters = _read_groups(frame, design.clusters, "clusters")[0]
    units = strata * len(frame) + clusters
    order = np.argsort(units, kind="stable")
    sampled = np.bincount(strata[order[_starts(units[order])]])
    rows = order[used[order]]
    cluster_starts = _starts(units[rows])
    cluster_strata = strata[rows[cluster_starts]]
    stratum_starts = _starts(cluster_strata)
    present = cluster_strata[stratum_starts]
    lonely = [labels[stratum] for stratum in present if sampled[stratum] == 1]
    if design.strata is not None and lonely:
        raise InputError(
            f"In {design.strata!r}, these strata have a single cluster, which gives no "
            f"variance: {listed(lonely)}. Merge each with a similar stratum, or leave "
            "the strata out of the design, which is conservative."
        )
    if len(cluster_starts) == len(stratum_starts):
        raise InputError(
            f"The rows in use are in only one cluster of {design.clusters!r}"
            f"{' in each stratum' * (len(present) > 1)}, which gives no variance. Name "
            "the column of the sampling units, or leave clusters out of the design."
        )
    kept = weights[rows] / weights[rows].max()
    sampling = Sampling(
        design, kept / kept.mean(), cluster_starts, stratum_starts, sampled[present]
    )
    return sampling, rows
