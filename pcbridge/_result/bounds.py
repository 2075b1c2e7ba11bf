"""Each adjustment set's interval, widened for a hidden confounder.

The notation is Cinelli and Hazlett's. D is the exposure, Y the outcome, X the
adjustment set and Z the hidden confounder, whose strength is two partial R²:

    r2_dz = R²(D ~ Z | X)        r2_yz = R²(Y ~ Z | D, X)

Their exact bounds serve least squares with classical errors. Any other estimate has
those of ``_inference/bias.py``, where r2_dz is a share of its representer.

Cinelli C, Hazlett C (2020). Making sense of sensitivity: extending omitted variable
bias. Journal of the Royal Statistical Society B 82, 39-67.
"""

from __future__ import annotations

import abc
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._errors import InputError
from pcbridge._inference.bias import Benchmark, confounding_factor
from pcbridge._inference.fits import t_quantile
from pcbridge._inference.union import as_effect, as_estimated
from pcbridge._result.record import Record

_MOST_BENCHMARKS = 50  # a larger set is not measured, since each member costs four fits
_ALWAYS_FITTED = 2.0  # the coefficients of the intercept and the exposure
_LEAST_DF = 2  # so that one is left when Z is added
_NO_LIMIT = 15  # a move in a log ratio that only a mean of 0 can bring
_NEARLY_ALL = 1 - 1e-9
_PRECISION = 1e-10  # of a robustness value
_TINY = 1e-300  # it keeps a denominator above 0
_TINY_SE = 1e-150  # the same, for a quotient that is then squared

Shares = Floats | float  # one for all the sets, or one for each


class Ends(NamedTuple):
    """Each has a value for each set."""

    lower: Floats
    upper: Floats


class Bounds(abc.ABC):
    """They allow for any confounder of up to the partial R² that are given."""

    @abc.abstractmethod
    def ends(self, r2_dz: Shares, r2_yz: Shares) -> Ends:
        """Of the intervals."""

    @abc.abstractmethod
    def estimates(self, r2_dz: Shares, r2_yz: Shares) -> Ends:
        """The bounds on the estimates, without sampling error."""

    @abc.abstractmethod
    def robustness_value(self) -> float:
        """The least bound on both partial R² at which an interval reaches no effect."""

    @abc.abstractmethod
    def strength_of(self, variables: tuple[int, ...]) -> tuple[Floats, Floats]:
        """The two partial R² of some measured variables, given the rest of a set."""

    @abc.abstractmethod
    def benchmarks(self) -> list[Benchmark]:
        """One for each member of the largest set; none if that would be slow."""


def bounds_of(record: Record) -> Bounds:
    refuse_bounds(record.confounding.why_no_bounds)
    if record.confounding.bias_scales:
        return _OfRepresenters(record)
    return _OfLeastSquares(record)


def refuse_bounds(why_not: str) -> None:
    """Raise an error if there is a reason why the bounds do not hold."""
    if why_not:
        raise InputError(f"There are no bounds on hidden confounding here: {why_not}.")


class _OfRepresenters(Bounds):
    """An end is the estimate's bound, and then the set's own half-width, inflated.

    Of many sets only a few were measured. Each of the others is moved by as many of its
    own standard errors as the measured one that has most nearly the same members.
    """

    def __init__(self, record: Record) -> None:
        self._record = record
        self._scale = record.target.scale
        self._measured = record.confounding.bias_scales
        answer = record.answer
        self._estimate, lower, upper = (
            as_estimated(answer.columns[name], self._scale)
            for name in ("estimate", "lower", "upper")
        )
        self._half_widths = np.array([lower, upper]) - self._estimate

        places = np.array([one.place for one in self._measured])
        differences = [(answer.sets ^ answer.sets[k]).sum(axis=1) for k in places]
        self._nearest = np.argmin(differences, axis=0)
        errors = answer.columns["std_error"].clip(_TINY_SE)
        self._factors = errors / errors[places][self._nearest]

    def ends(self, r2_dz: Shares, r2_yz: Shares) -> Ends:
        bounds, inflations = self._reach(r2_dz, r2_yz)
        return self._as_effects(bounds + inflations * self._half_widths)

    def estimates(self, r2_dz: Shares, r2_yz: Shares) -> Ends:
        bounds, _ = self._reach(r2_dz, r2_yz)
        return self._as_effects(bounds)

    def robustness_value(self) -> float:
        from scipy.optimize import brentq  # which is slow to import

        def distance(r2: float) -> float:
            """From no effect to the nearest interval; negative inside one."""
            bounds, inflations = self._reach(r2, r2)
            lower, upper = bounds + inflations * self._half_widths
            return float(np.maximum(lower, -upper).min())

        if self._record.target.null in self._record.answer or distance(0) <= 0:
            return 0.0
        if distance(_NEARLY_ALL) > 0:
            return 1.0
        return float(brentq(distance, 0, _NEARLY_ALL, xtol=_PRECISION))

    def strength_of(self, variables: tuple[int, ...]) -> tuple[Floats, Floats]:
        """They were measured once, with the largest set."""
        measured = self._record.confounding.benchmarks
        found = next(one for one in measured if one.variables == variables)
        return np.array(found.r2_exposure), np.array(found.r2_outcome)

    def benchmarks(self) -> list[Benchmark]:
        answer = self._record.answer
        members = [(v,) for v in np.flatnonzero(answer.sets[answer.largest_set])]
        measured = self._record.confounding.benchmarks
        found = [one for one in measured if one.variables in members]
        return found if len(found) == len(members) else []

    def _reach(self, r2_dz: Shares, r2_yz: Shares) -> tuple[Floats, Floats]:
        """The bounds, and their errors' inflations. Each is the two sides × sets."""
        c = confounding_factor(float(r2_dz), float(r2_yz))
        reaches = [one.reach(c, self._scale) for one in self._measured]
        shifts = np.transpose([one.shifts for one in reaches])[:, self._nearest]
        inflations = np.transpose([one.inflations for one in reaches])[:, self._nearest]
        return self._estimate + shifts * self._factors, inflations

    def _as_effects(self, ends: Floats) -> Ends:
        if self._scale != "difference":
            moves = ends - self._estimate
            ends = np.where(np.abs(moves) > _NO_LIMIT, np.copysign(np.inf, moves), ends)
        lower, upper = as_effect(ends, self._scale)
        return Ends(lower=lower, upper=upper)


class _OfLeastSquares(Bounds):
    """The regression of Y on D and X has the error se, on df degrees of freedom.

    Adding Z to it would give

        |bias|      = se · √(df · r2_yz · r2_dz / (1 − r2_dz))
        adjusted se = se · √((1 − r2_yz) / (1 − r2_dz)) · √(df / (df − 1))
    """

    def __init__(self, record: Record) -> None:
        self._record = record
        columns = record.answer.columns
        self._estimate = columns["estimate"]
        self._se = columns["std_error"]
        self._df = _residual_df(record)
        # Pooling over imputed tables can leave the t quantile fewer degrees of freedom.
        pooled_df = columns.get("df", self._df)
        self._quantile_df = np.minimum(pooled_df, self._df).clip(_LEAST_DF)
        self._alpha = 1 - record.answer.set_level
        self._share = _half_width_share(record, self._alpha)
        self._t_star = self._share * t_quantile(self._alpha, self._quantile_df)

    def ends(self, r2_dz: Shares, r2_yz: Shares) -> Ends:
        """They are estimate ± (|bias| + t* · adjusted se), for the critical value t*.

        With t = t* · √(df / (df − 1)), the half-width is

            se · (√(df · r2_dz · r2_yz) + t · √(1 − r2_yz)) / √(1 − r2_dz).

        It is greatest at r2_yz = r2_dz · df / (r2_dz · df + t²). Past that, a stronger
        confounder shrinks the error by more than it adds bias.
        """
        df = self._df
        t = self._t_star * np.sqrt(df / (df - 1))
        worst_r2_yz = np.minimum(r2_yz, r2_dz * df / (r2_dz * df + t**2 + _TINY))
        bias_term = np.sqrt(df * r2_dz * worst_r2_yz)
        error_term = t * np.sqrt(1 - worst_r2_yz)
        half_width = self._se * (bias_term + error_term) / np.sqrt(1 - r2_dz)
        return Ends(
            lower=self._estimate - half_width, upper=self._estimate + half_width
        )

    def robustness_value(self) -> float:
        """It has a closed form.

        Let f = |estimate / se| / √df be the exposure's partial Cohen's f. Its critical
        value is f* = t* / √(df − 1), with t* on df − 1 degrees of freedom. Then, with
        f_α = max(f − f*, 0), the worst confounder has r2_dz = r2_yz, and

            RV = (√(f_α⁴ + 4 f_α²) − f_α²) / 2 = 2 f_α / (f_α + √(f_α² + 4)).

        But if f_α > 0 and f > 1 / f*, the worst one has r2_yz < r2_dz, and

            RV = (f² − f*²) / (1 + f²).
        """
        t_value = np.abs(self._estimate) / np.maximum(self._se, _TINY_SE)
        t_star = self._share * t_quantile(self._alpha, self._quantile_df - 1)
        f = t_value / np.sqrt(self._df)
        f_star = t_star / np.sqrt(self._df - 1)
        f_alpha = (f - f_star).clip(0)
        rv_if_equal = 2 * f_alpha / (f_alpha + np.sqrt(f_alpha**2 + 4))
        rv_if_unequal = (f**2 - f_star**2) / (1 + f**2)
        is_unequal = (f * f_star > 1) & (f_alpha > 0)
        return float(np.where(is_unequal, rv_if_unequal, rv_if_equal).min())

    def estimates(self, r2_dz: Shares, r2_yz: Shares) -> Ends:
        bias = self._se * np.sqrt(self._df * r2_yz * r2_dz / (1 - r2_dz))
        return Ends(lower=self._estimate - bias, upper=self._estimate + bias)

    def strength_of(self, variables: tuple[int, ...]) -> tuple[Floats, Floats]:
        """For each set, whether or not it holds them."""
        each = [self._measure(variables, flags) for flags in self._record.answer.sets]
        r2_exposure = np.array([one.r2_exposure for one in each])
        return r2_exposure, np.array([one.r2_outcome for one in each])

    def benchmarks(self) -> list[Benchmark]:
        answer = self._record.answer
        largest = answer.sets[answer.largest_set]
        members = np.flatnonzero(largest).tolist()
        if len(members) > _MOST_BENCHMARKS:
            return []
        return [self._measure((member,), largest) for member in members]

    def _measure(self, variables: tuple[int, ...], adjusted: Flags) -> Benchmark:
        record = self._record
        names = record.data.variables
        owners = record.confounding.owners
        correlation = record.confounding.correlation
        is_benchmark = np.isin(owners, variables)
        # Each of these lists columns of the design matrix.
        d = np.flatnonzero(owners == names.index(record.target.exposure))
        y = np.flatnonzero(owners == names.index(record.target.outcome))
        xj = np.flatnonzero(is_benchmark)
        rest = np.flatnonzero(adjusted[owners] & ~is_benchmark)
        return Benchmark(
            variables=variables,
            r2_exposure=_partial_r2(correlation, d, added=xj, given=rest),
            r2_outcome=_partial_r2(correlation, y, added=xj, given=np.append(rest, d)),
        )


def _residual_df(record: Record) -> Floats:
    columns_of_variable = np.bincount(record.confounding.owners)
    columns_of_set = record.answer.sets @ columns_of_variable
    return (record.data.n - _ALWAYS_FITTED - columns_of_set).clip(_LEAST_DF)


def _half_width_share(record: Record, alpha: float) -> Floats:
    """The part of its usual interval that each set has. Orders keeps only a part."""
    columns = record.answer.columns
    df = columns.get("df", np.full(len(record.answer.sets), np.inf))
    usual = t_quantile(alpha, df) * columns["std_error"]
    return (columns["upper"] - columns["estimate"]) / np.maximum(usual, _TINY)


def _partial_r2(correlation: Floats, response: Ints, added: Ints, given: Ints) -> float:
    """The share of the response's residual variance that the added columns explain."""
    after = _residual_variance(correlation, response, np.append(given, added))
    before = _residual_variance(correlation, response, given)
    return max(0.0, 1 - after / before)


def _residual_variance(correlation: Floats, response: Ints, predictors: Ints) -> float:
    """With the response last, it is the square of the Cholesky factor's last entry."""
    order = np.append(predictors, response)
    factor = np.linalg.cholesky(correlation[np.ix_(order, order)])
    return float(factor[-1, -1] ** 2)
