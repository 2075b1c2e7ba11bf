"""Combining the estimates from m imputed tables, and the intervals that follow.

By Rubin's rules the estimate is the mean of the m estimates, and its variance is

    T = W + (1 + 1/m) B,

where W is the mean of their variances and B is the variance between them. With
λ = (1 + 1/m) B / T, and d the degrees of freedom without gaps, the interval is a t
interval whose degrees of freedom are

    df = 1 / (λ² / (m − 1) + 1 / d_observed),
    d_observed = d (1 − λ) (d + 1) / (d + 3).

``_analysis/estimate.py`` supplies d. The fraction of missing information is
λ + (1 − λ) · 2 / (df + 3).

The source is Barnard and Rubin (1999), Biometrika 86, 948-955.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from pcbridge._common.types import Floats, Ints

# These keep the degrees of freedom finite and positive. The first is mice's.
_LEAST_LAMBDA = 1e-4
_GREATEST_LAMBDA = 1 - 1e-9
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Pooled:
    """An entry for each adjustment set."""

    estimate: Floats
    std_error: Floats
    df: Floats  # infinite where intervals use normal quantiles
    missing_information: Floats

    def take(self, sets: Ints) -> Pooled:
        return Pooled(
            estimate=self.estimate[sets],
            std_error=self.std_error[sets],
            df=self.df[sets],
            missing_information=self.missing_information[sets],
        )

    def ends(self, alpha: float, share: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """Intervals that miss with chance `alpha`, cut to a `share` of their width."""
        half_width = share * t_quantile(alpha, self.df) * self.std_error
        return self.estimate - half_width, self.estimate + half_width


def t_quantile(alpha: float, df: Floats) -> Floats:
    """The upper alpha / 2 quantile of Student's t."""
    if np.isinf(df).all():
        return np.full(np.shape(df), -ndtri(alpha / 2))
    return -stdtrit(df, alpha / 2)


def pool(estimates: Floats, std_errors: Floats, complete_df: Floats) -> Pooled:
    """The first two are tables × sets. A single table passes through unchanged."""
    m = len(estimates)
    if m == 1:
        return Pooled(
            estimate=estimates[0],
            std_error=std_errors[0],
            df=complete_df,
            missing_information=np.zeros(len(complete_df)),
        )
    within = (std_errors**2).mean(axis=0)
    between = estimates.var(axis=0, ddof=1)
    due_to_gaps = (1 + 1 / m) * between
    total = within + due_to_gaps
    lambda_ = due_to_gaps / np.maximum(total, _TINY)
    df = _barnard_rubin_df(lambda_, m, complete_df)
    return Pooled(
        estimate=estimates.mean(axis=0),
        std_error=np.sqrt(total),
        df=df,
        missing_information=lambda_ + (1 - lambda_) * 2 / (df + 3),
    )


def _barnard_rubin_df(lambda_: Floats, m: int, complete_df: Floats) -> Floats:
    lambda_ = lambda_.clip(_LEAST_LAMBDA, _GREATEST_LAMBDA)
    observed_df = (complete_df + 1) / (complete_df + 3) * complete_df * (1 - lambda_)
    return 1 / (lambda_**2 / (m - 1) + 1 / observed_df)
