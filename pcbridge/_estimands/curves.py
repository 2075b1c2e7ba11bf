"""Curves: the response to a dose, the effect along a covariate, and over time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pcbridge._common.arguments import check_between, checked_points
from pcbridge._common.digits import in_full
from pcbridge._common.names import find_name, listed
from pcbridge._common.types import Floats, Name
from pcbridge._data.columns import as_stored
from pcbridge._data.curves import heaped_ends
from pcbridge._errors import InputError
from pcbridge._estimands.interface import Estimand, Quantities
from pcbridge._estimands.total_effect import Contrast, TotalEffect, checked_contrast
from pcbridge._findings.finding import Remedy
from pcbridge._question import Axis, Question

_CENTRAL = (0.05, 0.95)  # quantiles
_MOST_POINTS = 20  # by default
_ROUND_STEPS = (1, 2, 2.5, 5, 10)


@dataclass(frozen=True)
class DoseResponse(Estimand):
    """The mean outcome if every row had each dose, against a reference dose.

    The exposure gets a spline that is as flexible as the rows call for, with a jump at
    a mass at zero. `Result.effects` has a row for each dose, with a band that holds for
    all of them together.

    Parameters
    ----------
    at
        The doses. By default, round ones over the central 90% of the exposure.
    reference
        By default the lowest value if many rows share it, or else the median dose.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=3, neighbours=2, seed=1).data
    >>> curve = pb.DoseResponse(at=[-1, 1], reference=0)
    >>> result = pb.estimate_effect(data, "X2", "X3", estimand=curve, preset="robust")
    >>> result.effects.index.tolist()
    [-1.0, 1.0]
    """

    at: Sequence[float] | None = None
    reference: float | None = None

    def __post_init__(self) -> None:
        if self.at is not None:
            object.__setattr__(self, "at", checked_points("at", self.at))
        if self.reference is not None:
            check_between("reference", self.reference, -math.inf)
            object.__setattr__(self, "reference", float(self.reference))
        if self.at == (self.reference,):
            raise InputError("Give a dose other than the reference.")

    def settled(self, question: Question) -> DoseResponse:
        values = _observed(question, question.exposure, "A dose")
        grid = _grid(values)
        reference = self.reference
        if reference is None:
            lowest, _ = heaped_ends(values)
            reference = min(grid, key=lambda dose: abs(dose - np.median(values)))
            reference = float(values.min()) if lowest else reference
        doses = self.at or [dose for dose in grid if dose != reference]
        _refuse_outside([*doses, reference], values, question.exposure_column.name)
        return DoseResponse(at=doses, reference=reference)

    def axis(self, question: Question) -> Axis:
        return Axis(kind="dose", variable=question.exposure, reference=self.reference)

    def in_words(self) -> str:
        assert self.reference is not None
        return f"at each dose against {in_full(self.reference)}"

    def quantities(self, question: Question) -> Quantities:
        assert self.at is not None and self.reference is not None
        doses = sorted({*self.at, self.reference})
        of_each = np.eye(len(doses))
        contrasts = (
            of_each[np.isin(doses, self.at)] - of_each[doses.index(self.reference)]
        )
        values = question.exposure_column.values
        return Quantities(
            labels=tuple(self.at),
            levels=tuple(as_stored(dose, values) for dose in doses),
            contrasts=contrasts,
        )


@dataclass(frozen=True)
class EffectAlong(Estimand):
    """The average effect among the rows with each value of an earlier numeric column.

    `Result.effects` has a row for each value, with a band, and `Result.difference`
    compares the last with the first. It shows where the effect differs, and not that
    the column is why.

    Parameters
    ----------
    column
        The knowledge must put it before the exposure.
    at
        Its values. By default, round ones over its central 90%.
    contrast
        Two levels of the exposure, (from, to), as for the total effect.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=3, neighbours=2, seed=1).data
    >>> result = pb.estimate_effect(
    ...     data, "X2", "X3", estimand=pb.EffectAlong("X1", at=[-1, 0, 1]),
    ...     knowledge=pb.Knowledge([["X1"], ["X2"], ["X3"]]), preset="robust",
    ... )
    >>> len(result.effects), len(result.difference)
    (3, 3)
    """

    column: Name
    at: Sequence[float] | None = None
    contrast: Contrast | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.column, str | int | np.integer):
            raise InputError(f"column must be a column's name, not {self.column!r}.")
        if self.at is not None:
            object.__setattr__(self, "at", checked_points("at", self.at))
        object.__setattr__(self, "contrast", checked_contrast(self.contrast))

    @property
    def columns(self) -> tuple[Name, ...]:
        return (self.column,)

    def with_contrast(self, contrast: Contrast) -> EffectAlong:
        if self.contrast not in (None, contrast):
            raise InputError("The estimand has another contrast. Give only one.")
        return replace(self, contrast=contrast)

    def settled(self, question: Question) -> EffectAlong:
        variable = self._variable(question)
        if not question.constraints.known_before(question.exposure)[variable]:
            raise InputError(
                f"The knowledge does not put {self.column!r} before "
                f"{question.exposure_column.name!r}. Rows that differ in what the "
                "exposure may have changed are not comparable.",
                Remedy("If it did come first, put it in an earlier tier", tiers=...),
            )
        values = _observed(question, variable, "A column for the effect to vary along")
        points = self.at or _grid(values)
        _refuse_outside(points, values, self.column)
        return replace(self, at=points)

    def _variable(self, question: Question) -> int:
        return find_name(self.column, question.table.names, "for the effect along")

    def axis(self, question: Question) -> Axis:
        return Axis(kind="modifier", variable=self._variable(question))

    def in_words(self) -> str:
        return f"at each value of {self.column}"

    def quantities(self, question: Question) -> Quantities:
        assert self.at is not None
        effect = TotalEffect(contrast=self.contrast).quantities(question)
        return replace(effect, labels=tuple(self.at), strata=tuple(self.at))


@dataclass(frozen=True, kw_only=True)
class OverTime(Estimand):
    """An effect at each of a survival outcome's times."""

    effect: Estimand
    times: tuple[float, ...]

    def axis(self, question: Question) -> Axis:
        return Axis(kind="time", variable=question.outcome)

    def in_words(self) -> str:
        return "at each time"

    def quantities(self, question: Question) -> Quantities:
        effect = self.effect.quantities(question)
        strata = self.times if len(self.times) > 1 else ()
        return replace(effect, labels=self.times, strata=strata)


def _observed(question: Question, variable: int, role: str) -> Floats:
    """The values of a numeric column that were not imputed."""
    question.table.require_rows("A curve")
    name = question.table.names[variable]
    if question.table.has_groups(variable):
        instead = Remedy("Compare its levels", all_levels=True)
        if variable != question.exposure:
            instead = Remedy("Make it the subgroups", by=name)
        raise InputError(
            f"{role} must be a number with over two values, and {name!r} is not.",
            instead,
        )
    read = (column for column in question.stack.observed if column.name == name)
    values = next(read, question.table.columns[variable]).values
    return values[np.isfinite(values)]


def _grid(values: Floats) -> list[float]:
    """Round points over the centre of the values, and any heap at either end."""
    lowest, highest = heaped_ends(values)
    ends = [values.min()] * lowest + [values.max()] * highest
    inner = values[~np.isin(values, ends)]
    low, high = np.quantile(inner, _CENTRAL)
    points = np.unique(inner[(low <= inner) & (inner <= high)])
    if len(points) > _MOST_POINTS:
        least_step = (high - low) / (_MOST_POINTS - 1)
        unit = 10 ** math.floor(math.log10(least_step))
        step = min(unit * one for one in _ROUND_STEPS if unit * one >= least_step)
        points = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    grid = np.union1d(points, ends)
    if len(grid) < 2:
        grid = np.unique(values)
    return [float(in_full(point)) for point in grid]


def _refuse_outside(points: Sequence[float], values: Floats, name: Name) -> None:
    low, high = (float(in_full(float(end))) for end in (values.min(), values.max()))
    if outside := [in_full(point) for point in points if not low <= point <= high]:
        raise InputError(
            f"{name!r} runs from {low:g} to {high:g} in these rows, so the curve "
            f"cannot reach {listed(outside)}."
        )
