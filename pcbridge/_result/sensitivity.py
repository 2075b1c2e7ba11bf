"""How far a hidden confounder could move the confidence set.

The bounds are applied to each adjustment set's regression, and the widened intervals
are united. The notation is Cinelli and Hazlett's. D is the exposure, Y the outcome, X
the adjustment set and Z the hidden confounder, whose strength is two partial R²:

    r2_dz = R²(D ~ Z | X)        r2_yz = R²(Y ~ Z | D, X)

The regression of Y on D and X gives an estimate with standard error se, on df degrees
of freedom. Adding Z to it would change them by

    |bias|      = se · √(df · r2_yz · r2_dz / (1 − r2_dz))
    adjusted se = se · √((1 − r2_yz) / (1 − r2_dz)) · √(df / (df − 1))

Cinelli C, Hazlett C (2020). Making sense of sensitivity: extending omitted variable
bias. Journal of the Royal Statistical Society B 82, 39-67.

VanderWeele TJ, Ding P (2017). Sensitivity analysis in observational research:
introducing the E-value. Annals of Internal Medicine 167, 268-274.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np

from pcbridge._common.arguments import check_between
from pcbridge._common.names import find_name
from pcbridge._common.types import Flags, Floats, Ints, Name
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._inference.fits import t_quantile
from pcbridge._numerics.intervals import Intervals, Union, union
from pcbridge._result.record import Record

_MOST_BENCHMARKS = 50  # a larger set is not measured, since each member costs four fits
_ALWAYS_FITTED = 2.0  # the coefficients of the intercept and the exposure
_LEAST_DF = 2  # so that one is left when Z is added
_TINY = 1e-300  # it keeps a denominator above 0
_TINY_SE = 1e-150  # the same, for a quotient that is then squared


@dataclass(frozen=True)
class Sensitivity(Union):
    """A confidence set that allows for a hidden confounder of up to a given strength.

    With a benchmark, the two partial R² are the largest over the adjustment sets.
    """

    intervals: Intervals
    r2_exposure: float
    r2_outcome: float


@dataclass(frozen=True)
class Strength:
    """A hidden confounder's strength: two partial R², or a multiple of a column's."""

    r2_exposure: float | None = None
    r2_outcome: float | None = None
    like: Name | None = None
    times: float = 1

    def __post_init__(self) -> None:
        if not self._is_given_in_one_way():
            raise InputError(
                "A hidden confounder's strength is given in one of two ways.",
                Remedy("Give both partial R²", r2_exposure=..., r2_outcome=...),
                Remedy("Or give a column and a multiple", like=..., times=...),
            )
        check_between("times", self.times, 0)
        if self.like is None:
            _check_partial_r2(self.r2_exposure)
            _check_partial_r2(self.r2_outcome)

    def _is_given_in_one_way(self) -> bool:
        if self.like is not None:
            return self.r2_exposure is None and self.r2_outcome is None
        has_both = self.r2_exposure is not None and self.r2_outcome is not None
        return has_both and self.times == 1

    def benchmark(self, names: tuple[Name, ...], exposure: Name, outcome: Name) -> int:
        """The position of the column that the confounder is like."""
        assert self.like is not None
        place = find_name(self.like, names, "the benchmark of hidden confounding")
        if names[place] in (exposure, outcome):
            raise InputError("The benchmark cannot be the exposure or the outcome.")
        return place


def _check_partial_r2(value: object) -> None:
    if not (isinstance(value, Real) and 0 <= float(value) < 1):
        raise InputError(
            f"A partial R² is at least 0 and below 1 (0.05 for 5%), not {value!r}."
        )


def widen(record: Record, strength: Strength) -> Sensitivity:
    """The confidence set that allows for a confounder of up to this strength."""
    bounds = Bounds(record)
    r2_dz, r2_yz = _partial_r2_of_confounder(record, strength)
    lower, upper = bounds.ends(r2_dz, r2_yz)
    return Sensitivity(
        intervals=union(lower, upper),
        r2_exposure=float(np.max(r2_dz)),
        r2_outcome=float(np.max(r2_yz)),
    )


def robustness_value(record: Record) -> float | None:
    """None where the bounds do not hold. `Bounds.robustness_value` has the formula."""
    if record.regressors.why_no_bounds:
        return None
    return Bounds(record).robustness_value()


def e_value(record: Record) -> float | None:
    """VanderWeele and Ding's E-value, for the end of the set that is nearest to 1.

        E = RR + √(RR · (RR − 1))

    RR is that end, or its inverse if it is below 1; and it is 1 if the set holds 1. The
    theory is for ratios of risks or of means, so any other scale gives None.
    """
    if record.target.scale != "ratio" or record.target.estimand:
        return None
    rr = min(max(low, 1 / high, 1) for low, high in record.answer.intervals)
    return rr + math.sqrt(rr * (rr - 1))


def refuse_bounds(why_not: str) -> None:
    """Raise an error if there is a reason why the bounds do not hold."""
    if why_not:
        raise InputError(
            f"There are no bounds on hidden confounding here: {why_not}. For a ratio, "
            "see the E-value.",
            Remedy(
                "For a difference without a design, use plain least squares",
                estimator="linear",
            ),
        )


class Bounds:
    """The regressions, as the bounds need them. Each array has a value for each set."""

    def __init__(self, record: Record) -> None:
        refuse_bounds(record.regressors.why_no_bounds)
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

    def ends(
        self, r2_dz: Floats | float, r2_yz: Floats | float
    ) -> tuple[Floats, Floats]:
        """The lower and upper ends, for a confounder of up to these partial R².

        They are estimate ± (|bias| + t* · adjusted se), where t* is the critical value.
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
        return self._estimate - half_width, self._estimate + half_width

    def robustness_value(self) -> float:
        """The least bound on both partial R² at which some set's interval reaches 0.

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


def _residual_df(record: Record) -> Floats:
    columns_of_variable = np.bincount(record.regressors.owners)
    columns_of_set = record.answer.sets @ columns_of_variable
    return (record.data.n - _ALWAYS_FITTED - columns_of_set).clip(_LEAST_DF)


def _half_width_share(record: Record, alpha: float) -> Floats:
    """The part of its usual interval that each set has. Orders keeps only a part."""
    columns = record.answer.columns
    df = columns.get("df", np.full(len(record.answer.sets), np.inf))
    usual = t_quantile(alpha, df) * columns["std_error"]
    return (columns["upper"] - columns["estimate"]) / np.maximum(usual, _TINY)


# Benchmarks: a measured column Xj gives the scale for the hidden confounder's strength.


class Benchmark(NamedTuple):
    """A column's partial R², given the rest of an adjustment set, X−j."""

    name: Name
    r2_exposure: float  # r2_dxj = R²(D ~ Xj | X−j)
    r2_outcome: float  # r2_yxj = R²(Y ~ Xj | D, X−j)


def strongest_benchmarks(record: Record) -> list[Benchmark]:
    """The members of the largest set, by the falling product of their partial R²."""
    sets = record.answer.sets
    largest = sets[sets.sum(axis=1).argmax()]
    members = np.flatnonzero(largest).tolist()
    if len(members) > _MOST_BENCHMARKS:
        return []
    benchmarks = [_measure_benchmark(record, member, largest) for member in members]
    return sorted(benchmarks, key=lambda one: -one.r2_exposure * one.r2_outcome)


def _partial_r2_of_confounder(
    record: Record, strength: Strength
) -> tuple[Floats, Floats]:
    """r2_dz and r2_yz: one value for all sets, or with a benchmark one for each."""
    if strength.like is None:
        r2_dz = np.array(strength.r2_exposure, float)
        r2_yz = np.array(strength.r2_outcome, float)
        return r2_dz, r2_yz
    target = record.target
    j = strength.benchmark(record.data.variables, target.exposure, target.outcome)
    return _bounds_from_benchmark(record, j, k=strength.times)


def _bounds_from_benchmark(record: Record, j: int, k: float) -> tuple[Floats, Floats]:
    """r2_dz and r2_yz for each set, if Z is k times as strong as variable j.

    These are Cinelli and Hazlett's bounds, with the same k for D and for Y:

        r2_dz  = k · r2_dxj / (1 − r2_dxj)
        r2_zxj = r2_dz · r2_dxj / (1 − k · r2_dxj)
        η²     = (√k + √r2_zxj)² / (1 − r2_zxj)
        r2_yz  ≤ η² · r2_yxj / (1 − r2_yxj)

    Z is taken to be unrelated to Xj. But both cause D, so that conditioning on D gives
    them the partial R² r2_zxj.
    """
    benchmarks = [_measure_benchmark(record, j, flags) for flags in record.answer.sets]
    r2_dxj = np.array([benchmark.r2_exposure for benchmark in benchmarks])
    r2_yxj = np.array([benchmark.r2_outcome for benchmark in benchmarks])
    r2_dz = k * r2_dxj / (1 - r2_dxj)
    if r2_dz.max() >= 1:
        raise InputError(
            f"No confounder can be {k:g} times as strong as "
            f"{record.data.variables[j]!r}: it would explain all that is left of the "
            "exposure. Use a smaller multiple."
        )
    r2_zxj = r2_dz * r2_dxj / (1 - k * r2_dxj)
    eta_squared = (math.sqrt(k) + np.sqrt(r2_zxj)) ** 2 / (1 - r2_zxj)
    r2_yz = eta_squared * r2_yxj / (1 - r2_yxj)
    return r2_dz, r2_yz.clip(max=1)


def _measure_benchmark(record: Record, j: int, adjusted: Flags) -> Benchmark:
    """Variable j, given the rest of the set, whether or not it is itself in the set."""
    names = record.data.variables
    owners = record.regressors.owners
    correlation = record.regressors.correlation
    # Each of these lists columns of the design matrix.
    d = np.flatnonzero(owners == names.index(record.target.exposure))
    y = np.flatnonzero(owners == names.index(record.target.outcome))
    xj = np.flatnonzero(owners == j)
    rest = np.flatnonzero(adjusted[owners] & (owners != j))
    return Benchmark(
        name=names[j],
        r2_exposure=_partial_r2(correlation, d, added=xj, given=rest),
        r2_outcome=_partial_r2(correlation, y, added=xj, given=np.append(rest, d)),
    )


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
