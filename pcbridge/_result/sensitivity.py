"""How far a hidden confounder could move the confidence set.

The bounds are Cinelli and Hazlett's (2020), applied to each adjustment set's
regression. The E-value is VanderWeele and Ding's (2017).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from pcbridge._common.arguments import check_between
from pcbridge._common.names import find_name
from pcbridge._common.types import Array, Name
from pcbridge._errors import InputError
from pcbridge._estimators.pooling import critical_value
from pcbridge._numerics.intervals import Intervals, Union, union
from pcbridge._result.record import Record

_MOST_YARDSTICKS = 50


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
        shares = self.r2_exposure, self.r2_outcome
        given = [share is not None for share in shares]
        if given != [self.like is None] * 2 or (self.like is None and self.times != 1):
            raise InputError(
                "Give a hidden confounder's strength either as r2_exposure and "
                "r2_outcome (--hidden), or as like= and times= (--hidden-like)."
            )
        check_between("times", self.times, 0)
        for share in shares if self.like is None else ():
            if not (isinstance(share, Real) and 0 <= float(share) < 1):
                raise InputError(
                    "A partial R² is at least 0 and below 1 (0.05 for 5%), not "
                    f"{share!r}."
                )

    def benchmark(self, names: tuple[Name, ...], exposure: Name, outcome: Name) -> int:
        assert self.like is not None
        place = find_name(self.like, names, "the benchmark of hidden confounding")
        if names[place] in (exposure, outcome):
            raise InputError("The benchmark cannot be the exposure or the outcome.")
        return place


def refuse_bounds(why_not: str) -> None:
    if why_not:
        raise InputError(
            f"There are no bounds on hidden confounding here: {why_not}. For a ratio, "
            "see the E-value."
        )


class Bounds:
    """Each set's regression, as the bounds need it."""

    def __init__(self, record: Record) -> None:
        refuse_bounds(record.regressors.why_not)
        self._record, columns = record, record.answer.columns
        self._estimate, self._error = columns["estimate"], columns["std_error"]
        widths = np.bincount(record.regressors.owners)
        self._df = (record.data.n - 2.0 - record.answer.sets @ widths).clip(2)
        self._quantile_df = np.minimum(columns.get("df", self._df), self._df).clip(2)
        self._miss = 1 - record.answer.set_level
        # Orders keeps only a part of a set's interval.
        whole = (
            critical_value(self._miss, columns.get("df", np.inf * self._df))
            * self._error
        )
        self._share = (columns["upper"] - self._estimate) / np.maximum(whole, 1e-300)
        self._critical = self._share * critical_value(self._miss, self._quantile_df)

    def ends(self, a: Array | float, b: Array | float) -> tuple[Array, Array]:
        """For partial R² of up to `a` with the exposure and `b` with the outcome."""
        df, t = self._df, self._critical * np.sqrt(self._df / (self._df - 1))
        # Past this, a stronger confounder shrinks the error more than it adds bias.
        b = np.minimum(b, a * df / (a * df + t**2 + 1e-300))
        half = self._error * (np.sqrt(df * a * b) + t * np.sqrt(1 - b)) / np.sqrt(1 - a)
        return self._estimate - half, self._estimate + half

    def robustness_value(self) -> float:
        """The least partial R², with both, at which some set's interval reaches 0."""
        effect = (
            np.abs(self._estimate) / np.maximum(self._error, 1e-150) / np.sqrt(self._df)
        )
        critical = (
            self._share
            * critical_value(self._miss, self._quantile_df - 1)
            / np.sqrt(self._df - 1)
        )
        margin = (effect - critical).clip(0)
        equal = 2 * margin / (margin + np.sqrt(margin**2 + 4))
        unequal = (effect**2 - critical**2) / (1 + effect**2)
        return float(
            np.where((effect * critical > 1) & (margin > 0), unequal, equal).min()
        )

    def benchmark(self, variable: int, times: float) -> tuple[Array, Array]:
        """The partial R² of a confounder `times` as strong as a column, for each set.

        The column is measured given the rest of the set, whether or not it is in it.
        """
        names, sets = self._record.data.variables, self._record.answer.sets
        shares = [self._strengths(variable, flags) for flags in sets]
        with_exposure, with_outcome = np.array(shares).T
        a = times * with_exposure / (1 - with_exposure)
        if a.max() >= 1:
            raise InputError(
                f"No confounder can be {times:g} times as strong as "
                f"{names[variable]!r}: it would explain all that is left of the "
                "exposure. Use a smaller multiple."
            )
        induced = a * with_exposure / (1 - times * with_exposure)
        b = (math.sqrt(times) + np.sqrt(induced)) ** 2 / (1 - induced)
        return a, (b * with_outcome / (1 - with_outcome)).clip(max=1)

    def yardsticks(self) -> list[tuple[Name, float, float]]:
        """The largest set's members with their partial R², the strongest first."""
        sets, names = self._record.answer.sets, self._record.data.variables
        flags = sets[sets.sum(axis=1).argmax()]
        members = np.flatnonzero(flags & (flags.sum() <= _MOST_YARDSTICKS))
        strengths = {names[v]: self._strengths(v, flags) for v in members.tolist()}
        found = [(name, a, b) for name, (a, b) in strengths.items()]
        return sorted(found, key=lambda entry: -entry[1] * entry[2])

    def _strengths(self, variable: int, flags: Array) -> tuple[float, float]:
        """A column's partial R² with the exposure and the outcome, given a set."""
        record, owners = self._record, self._record.regressors.owners
        pair = map(
            record.data.variables.index, (record.target.exposure, record.target.outcome)
        )
        x, y, own = (np.flatnonzero(owners == v) for v in (*pair, variable))
        rest = np.flatnonzero(flags[owners] & (owners != variable))
        return self._partial_r2(x, own, rest), self._partial_r2(
            y, own, np.append(rest, x)
        )

    def _partial_r2(self, target: Array, added: Array, given: Array) -> float:
        def left(columns: Array) -> float:
            order = np.append(columns, target)
            matrix = self._record.regressors.correlation[np.ix_(order, order)]
            return float(np.linalg.cholesky(matrix)[-1, -1] ** 2)

        return max(0.0, 1 - left(np.append(given, added)) / left(given))


def widen(record: Record, strength: Strength) -> Sensitivity:
    bounds, target = Bounds(record), record.target
    a, b = np.array([strength.r2_exposure, strength.r2_outcome], float)
    if strength.like is not None:
        column = strength.benchmark(
            record.data.variables, target.exposure, target.outcome
        )
        a, b = bounds.benchmark(column, strength.times)
    return Sensitivity(union(*bounds.ends(a, b)), float(np.max(a)), float(np.max(b)))


def robustness_value(record: Record) -> float | None:
    return None if record.regressors.why_not else Bounds(record).robustness_value()


def e_value(record: Record) -> float | None:
    """That of the end nearest to 1. Its theory is for ratios of risks or of means."""
    if record.target.scale != "ratio":
        return None
    ratio = min(max(low, 1 / high, 1) for low, high in record.answer.intervals)
    return ratio + math.sqrt(ratio * (ratio - 1))
