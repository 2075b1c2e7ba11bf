"""The design over the rows in use: its variance, and its bootstrap."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._data.design.settings import Design


@dataclass(frozen=True, eq=False)
class Sampling:
    """A design over the rows in use, which are sorted by stratum and by cluster.

    Without clusters each row is one. Clusters with no row in use still count.
    """

    design: Design
    weights: Floats  # of the rows, with mean 1
    has_whole_weights: bool  # as they were given, and not all 1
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

    def variance(self, influence: Floats) -> float:
        """The variance of an estimate whose error is the weighted mean of `influence`.

        With t_hc the total of weight × influence in cluster c of stratum h, it is

            Σ_h n_h / (n_h − 1) · (Σ_c t_hc² − (Σ_c t_hc)² / n_h) / n²,

        the linearised variance for clusters drawn with replacement (Binder, 1983).
        """
        totals = np.add.reduceat(influence * self.weights, self.cluster_starts)
        sums, squares = np.add.reduceat(
            [totals, totals**2], self.stratum_starts, axis=1
        )
        variance_of_total = (squares - sums**2 * self.centring) @ self.corrections
        return max(float(variance_of_total), 0.0) / len(influence) ** 2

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
