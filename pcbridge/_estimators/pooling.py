"""Rubin's rules, with Barnard and Rubin's degrees of freedom."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from pcbridge._common.types import Array

_LEAST_SHARE = 1e-4  # as in mice: it keeps the degrees of freedom finite


class Pooled(NamedTuple):
    """An entry for each adjustment set."""

    estimate: Array
    std_error: Array
    df: Array  # infinite where intervals use normal quantiles
    missing_information: Array

    def take(self, rows: Array) -> Pooled:
        return Pooled(*(column[rows] for column in self))

    def ends(self, alpha: float, share: Array | float = 1.0) -> tuple[Array, Array]:
        """Intervals that miss with chance `alpha`, cut to a `share` of their width."""
        half = share * critical_value(alpha, self.df) * self.std_error
        return self.estimate - half, self.estimate + half


def critical_value(alpha: float, df: Array) -> Array:
    if np.isinf(df).all():
        return np.full(np.shape(df), -ndtri(alpha / 2))
    return -stdtrit(df, alpha / 2)


def pool(estimates: Array, std_errors: Array, complete_df: Array) -> Pooled:
    """Combine the tables, which are the rows of the first two arrays."""
    count = len(estimates)
    if count == 1:
        return Pooled(
            estimates[0], std_errors[0], complete_df, np.zeros(len(complete_df))
        )
    between = (1 + 1 / count) * estimates.var(axis=0, ddof=1)
    total = (std_errors**2).mean(axis=0) + between
    share = between / np.maximum(total, 1e-300)
    floored = share.clip(_LEAST_SHARE, 1 - 1e-9)
    observed_df = (complete_df + 1) / (complete_df + 3) * complete_df * (1 - floored)
    df = 1 / (floored**2 / (count - 1) + 1 / observed_df)
    missing = share + (1 - share) * 2 / (df + 3)
    return Pooled(estimates.mean(axis=0), np.sqrt(total), df, missing)
