"""Survey weights, clusters and strata, and the variances that they imply."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from pcbridge._common.arguments import check_between, check_choice
from pcbridge._common.choices import LonelyRule
from pcbridge._common.names import find_name, listed
from pcbridge._common.types import Flags, Floats, Ints, Name
from pcbridge._data.columns import read_column
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._kernels.products import cross_products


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
    lonely
        For a stratum with a single cluster: an ``"error"``, or ``"adjust"``, which
        measures that cluster from the grand mean, as R's survey package does.
    prevalence
        For a case-control sample: the share of cases in the population that it came
        from. The cases and the controls are then weighted back to it. The controls
        must not be matched.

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
    lonely: LonelyRule = "error"
    prevalence: float | None = None

    @property
    def roles(self) -> dict[str, Name | None]:
        return {
            "weights": self.weights,
            "clusters": self.clusters,
            "strata": self.strata,
        }

    def __post_init__(self) -> None:
        check_choice("lonely", self.lonely, get_args(LonelyRule))
        if self.prevalence is not None:
            check_between("prevalence", self.prevalence, 0, 1)
            if self.weights is not None:
                raise InputError(
                    "Sampling weights already lead back to the population, so give "
                    "those or a prevalence, and not both."
                )
        for role, name in self.roles.items():
            if not (name is None or isinstance(name, str | int | np.integer)):
                raise InputError(
                    f"The design's {role} must be the name of a column of the data, "
                    f"not a {type(name).__name__}."
                )


def design_columns(design: Design | None) -> list[Name]:
    """The columns that the design names, if there is one."""
    if design is None:
        return []
    return [name for name in design.roles.values() if name is not None]


def unless_empty(design: Design | None) -> Design | None:
    says_something = design and (design_columns(design) or design.prevalence)
    return design if says_something else None


# The design over the rows in use: its variance, and its bootstrap.


@dataclass(frozen=True, eq=False)
class Sampling:
    """A design over the rows in use, which are sorted by stratum and by cluster.

    Without clusters each row is one. Clusters with no row in use still count.
    """

    design: Design
    weights: Floats  # of the rows, with mean 1
    is_weighted: bool  # false if they are all 1, as nothing gave any
    has_whole_weights: bool  # as they were given, and not all 1
    may_be_chances: bool  # whether none was above 1, though they were not scaled so
    cluster_starts: Ints  # the first row of each cluster in use
    stratum_starts: Ints  # the first of those clusters in each stratum in use
    sampled: Ints  # n_h, the number of all clusters in each of those strata

    @property
    def df(self) -> int:
        """The degrees of freedom: the clusters in use less the strata in use."""
        return len(self.cluster_starts) - len(self.stratum_starts)

    @cached_property
    def clusters(self) -> Ints:
        """The cluster of each row, from 0."""
        return _group_of_each(self.cluster_starts, len(self.weights))

    @property
    def named_clusters(self) -> Ints | None:
        """The same, but None if the design names no clusters."""
        return None if self.design.clusters is None else self.clusters

    @cached_property
    def cluster_strata(self) -> Ints:
        """The stratum of each cluster, from 0."""
        return _group_of_each(self.stratum_starts, len(self.cluster_starts))

    @property
    def corrections(self) -> Floats:
        """n_h / (n_h − 1), for each stratum; 1 if it has a single cluster."""
        return self.sampled / (self.sampled - 1).clip(1)

    @property
    def centring(self) -> Floats:
        """1 / n_h; 0 for a single cluster, which is measured from the grand mean."""
        return (self.sampled > 1) / self.sampled

    def of_rows(self, rows: Flags) -> Sampling:
        """The same design over some of its rows, which are then a domain."""
        clusters = self.clusters[rows]
        cluster_starts = _run_starts(clusters)
        strata = self.cluster_strata[clusters[cluster_starts]]
        stratum_starts = _run_starts(strata)
        sampling = replace(
            self,
            weights=self.weights[rows] / self.weights[rows].mean(),
            cluster_starts=cluster_starts,
            stratum_starts=stratum_starts,
            sampled=self.sampled[strata[stratum_starts]],
        )
        _require_degrees_of_freedom(sampling)
        return sampling

    def times(self, factors: Floats) -> Sampling:
        """The same design, with each row's weight multiplied."""
        weights = self.weights * factors
        return replace(
            self,
            weights=weights / weights.mean(),
            is_weighted=True,
            may_be_chances=False,
        )

    def covariance(self, influence: Floats) -> Floats:
        """Of estimates whose errors are the weighted means of the rows of `influence`.

        With t_hc the totals of weight × influence in cluster c of stratum h, and t_h
        their sum over the stratum, it is

            Σ_h n_h / (n_h − 1) · (Σ_c t_hc t_hcᵀ − t_h t_hᵀ / n_h) / n²,

        the linearised covariance for clusters drawn with replacement (Binder, 1983).
        """
        totals = np.add.reduceat(influence * self.weights, self.cluster_starts, axis=1)
        return self.covariance_of_totals(totals)

    def covariance_of_totals(self, totals: Floats) -> Floats:
        """The same, from the t_hc."""
        sums = np.add.reduceat(totals, self.stratum_starts, axis=1)
        of_clusters = cross_products(totals.T, self.corrections[self.cluster_strata])
        of_strata = cross_products(sums.T, self.corrections * self.centring)
        covariance = (of_clusters - of_strata) / len(self.weights) ** 2
        np.fill_diagonal(covariance, covariance.diagonal().clip(0))  # for rounding
        return covariance

    def bootstrap_weights(self, rng: np.random.Generator) -> Floats:
        """The weights of the rows in one sample of the rescaled bootstrap.

        In each stratum n_h − 1 clusters are drawn with replacement. A cluster's weights
        are multiplied by its number of draws and by n_h / (n_h − 1) (Rao, Wu and Yue,
        1992).
        """
        in_use = np.diff(self.stratum_starts, append=len(self.cluster_starts))
        multipliers = []
        for n_h, used in zip(self.sampled, in_use):
            if n_h == 1:  # 0 or 2 has the variance that `centring` gives it
                multipliers.append(2.0 * rng.integers(2, size=1))
                continue
            draws = np.bincount(rng.integers(n_h, size=n_h - 1), minlength=n_h)
            multipliers.append(draws[:used] * n_h / (n_h - 1))
        return self.weights * np.concatenate(multipliers)[self.clusters]


def _group_of_each(starts: Ints, count: int) -> Ints:
    """The group of each of `count` sorted members, given where each group starts."""
    return np.arange(len(starts)).repeat(np.diff(starts, append=count))


# From the design's columns in the data to a checked `Sampling`.

_MISSING_CODE = -1  # from pd.factorize
_ROUNDING = 0.01  # of weights that were written with few digits


class DesignedRows(NamedTuple):
    sampling: Sampling
    rows: Ints  # those of the data that are in use, in the sampling's order


class _Labelling(NamedTuple):
    codes: Ints  # the group of each row, from 0
    labels: Sequence[object]  # of each group


def read_weights(frame: pd.DataFrame, design: Design) -> Floats:
    """The checked weight of every row. All the design's columns must be there."""
    for role, name in design.roles.items():
        if name is not None:
            find_name(name, list(frame.columns), f"the design's {role}")
    if design.weights is None:
        return np.ones(len(frame))
    column = read_column(design.weights, frame[design.weights])
    if column.labels:
        _refuse_weights(column.name, np.ones(len(frame), dtype=bool), "not numbers")
    _refuse_weights(column.name, ~np.isfinite(column.values), "missing or infinite")
    _refuse_weights(column.name, column.values < 0, "negative")
    if not column.values.any():
        raise InputError(f"Every weight in {column.name!r} is 0.")
    return column.values


def _refuse_weights(name: Name, wrong: Flags, fault: str) -> None:
    if wrong.any():
        raise InputError(
            f"{wrong.sum():,} of the weights in {name!r} are {fault}, the first in row "
            f"{wrong.argmax() + 1}.",
            Remedy("Correct them, or give those rows a weight of 0 to leave them out"),
        )


def check_same_design(frames: Sequence[pd.DataFrame], design: Design) -> None:
    """Tables that were imputed elsewhere must agree on the design."""
    first, *others = frames
    for name in design_columns(design):
        if any(other[name].tolist() != first[name].tolist() for other in others):
            raise InputError(
                f"The design's column {name!r} differs between the imputed tables. It "
                "must be complete, and the same in each."
            )


def apply_design(
    frame: pd.DataFrame,
    design: Design,
    weights: Floats,
    used: Flags,
    cases: Flags | None = None,
) -> DesignedRows:
    """The design over the rows flagged in `used`, and those rows in its order.

    The numbers of any `cases` and controls were fixed, so they are two strata.
    """
    strata = _read_strata(frame, design)
    if cases is not None and not design_columns(design):
        strata = _Labelling(codes=cases.astype(np.int64), labels=["controls", "cases"])
    # The same label in two strata means two clusters, so each gets its own number.
    clusters = strata.codes * len(frame) + _read_clusters(frame, design)
    order = np.argsort(clusters, kind="stable")
    one_row_per_cluster = order[_run_starts(clusters[order])]
    sampled = np.bincount(strata.codes[one_row_per_cluster])

    rows = order[used[order]]
    cluster_starts = _run_starts(clusters[rows])
    cluster_strata = strata.codes[rows[cluster_starts]]
    stratum_starts = _run_starts(cluster_strata)
    strata_in_use = cluster_strata[stratum_starts]
    lonely = [strata.labels[h] for h in strata_in_use if sampled[h] == 1]
    _refuse_lonely_strata(design, lonely)

    relative_weights = weights[rows] / weights[rows].max()  # whose sum cannot overflow
    sampling = Sampling(
        design=design,
        weights=relative_weights / relative_weights.mean(),
        is_weighted=design.weights is not None or cases is not None,
        has_whole_weights=bool(
            (weights == weights.round()).all() and weights.max() > 1
        ),
        may_be_chances=cases is None and _may_be_chances(weights),
        cluster_starts=cluster_starts,
        stratum_starts=stratum_starts,
        sampled=sampled[strata_in_use],
    )
    _require_degrees_of_freedom(sampling)
    return DesignedRows(sampling=sampling, rows=rows)


def _may_be_chances(weights: Floats) -> bool:
    """Weights that were scaled have a sum of 1 or of 100, or else a mean of 1."""
    total = weights.clip(max=2).sum()
    is_scaled = total < 1 + _ROUNDING or abs(total / 100 - 1) < _ROUNDING
    positive = weights[weights > 0]
    return bool(positive.min() < positive.max() <= 1 and not is_scaled)


def _read_strata(frame: pd.DataFrame, design: Design) -> _Labelling:
    """Without strata, all the rows are in one."""
    if design.strata is None:
        return _Labelling(codes=np.zeros(len(frame), np.int64), labels=[None])
    return _read_groups(frame, design.strata, "strata")


def _read_clusters(frame: pd.DataFrame, design: Design) -> Ints:
    """Without clusters, each row is one."""
    if design.clusters is None:
        return np.arange(len(frame))
    return _read_groups(frame, design.clusters, "clusters").codes


def _read_groups(frame: pd.DataFrame, name: Name, role: str) -> _Labelling:
    codes, labels = pd.factorize(frame[name])
    blank_codes = [
        code
        for code, label in enumerate(labels)
        if isinstance(label, str) and not label.strip()
    ]
    missing = np.isin(codes, [_MISSING_CODE, *blank_codes])
    if missing.any():
        raise InputError(
            f"{missing.sum():,} of the design's {role} in {name!r} are missing, the "
            f"first in row {missing.argmax() + 1}.",
            Remedy("Fill them in, or remove those rows"),
        )
    return _Labelling(codes=codes.astype(np.int64), labels=labels.tolist())


def _run_starts(codes: Ints) -> Ints:
    """Where each run of equal codes starts."""
    return np.flatnonzero(np.append(True, codes[1:] != codes[:-1]))


def _refuse_lonely_strata(design: Design, lonely: Sequence[object]) -> None:
    if design.strata is not None and lonely and design.lonely == "error":
        raise InputError(
            f"In {design.strata!r}, these strata have a single cluster, which gives no "
            f"variance: {listed(lonely)}.",
            Remedy("Measure those from the grand mean", lonely="adjust"),
            Remedy(
                "Or merge each with a similar stratum, or leave the strata out of the "
                "design, which is conservative"
            ),
        )


def _require_degrees_of_freedom(sampling: Sampling) -> None:
    if sampling.df > 0:
        return
    where = f"only one cluster of {sampling.design.clusters!r}"
    if len(sampling.stratum_starts) > 1:
        where += " in each stratum"
    raise InputError(
        f"The rows in use are in {where}, which gives no variance.",
        Remedy(
            "Name the column of the sampling units, or leave clusters out of the design"
        ),
    )
