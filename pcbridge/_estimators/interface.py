"""What every estimator offers, and the pieces that several share."""

from __future__ import annotations

import abc
import functools
import itertools
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pcbridge._common.description import Description
from pcbridge._common.names import listed
from pcbridge._common.progress import map_with_progress
from pcbridge._common.types import Array
from pcbridge._data.columns import NUMBER
from pcbridge._data.table import Table
from pcbridge._errors import InputError
from pcbridge._question import Question

# Two levels of the exposure, as numbers or as its labels.
Contrast = tuple[Any, Any] | None
# From sets, as rows of booleans, to an array [table, set, field of Estimate].
Fit = Callable[[Array], Array]


class Estimate(NamedTuple):
    """One set's result on one table. A ratio is on the log scale."""

    value: float
    std_error: float
    clipped: float = 0.0  # the share of the rows whose propensity was clipped


class Estimator(abc.ABC):
    """A way to estimate the effect, given an adjustment set."""

    contrast: Contrast
    scale: str
    among: str

    @abc.abstractmethod
    def _bind(self, question: Question) -> Fit:
        """Check that the estimator suits the data, before any search starts."""

    @abc.abstractmethod
    def _describe(self) -> Description:
        """What the result says of the estimator."""

    def _contrast(self, question: Question) -> tuple[float, float] | None:
        """The exposure's two levels that are compared; None for a one-unit rise."""
        table, x = question.table, question.exposure
        labels, only, name = (
            table.columns[x].labels,
            table.two_values(x),
            table.names[x],
        )
        if self.contrast is None:
            if len(labels) > 2:
                raise InputError(
                    f"The exposure {name!r} has the levels {listed(labels, 30)}. Say "
                    "which two to compare, with the estimator's contrast=(from, to) "
                    "(--contrast FROM TO), or compare each with the first through "
                    "pb.estimate_effects (--all-levels)."
                )
            if name in question.stack.named_splines:
                raise InputError(
                    f"The exposure {name!r} has a spline, so its effect depends on the "
                    "values compared. Give them with the estimator's "
                    "contrast=(from, to) (--contrast FROM TO)."
                )
            return only
        start, end = _coded(self.contrast, labels)
        is_text = isinstance(start, str) or isinstance(end, str)
        if is_text or start == end or (only and {start, end} != {*only}):
            raise InputError(
                f"The contrast {self.contrast} does not fit {name!r}, whose values are "
                f"{labels or only or 'numbers'}."
            )
        return float(start), float(end)

    def _why_no_bounds(self, question: Question) -> str:
        """Why the bounds on hidden confounding do not hold; empty if they do."""
        return "they hold only for least squares (the Linear estimator)"

    def _assumes_straight_lines(self) -> bool:
        """Whether a curved confounder without a spline would bias the estimate."""
        return False


def _coded(levels: tuple, labels: tuple[str, ...]) -> tuple:
    """The codes of the levels if all are labels, as 2 is for "2"; else the levels."""
    codes: dict[Any, int] = {}
    for code, label in enumerate(labels):
        codes[label] = codes[float(label) if NUMBER.fullmatch(label) else label] = code
        if label.lower() in ("true", "false"):
            codes.setdefault(label.lower() == "true", code)
    if codes.keys() >= {*levels}:
        return tuple(map(codes.get, levels))
    # Positions may stand for two labels, unless they could be mistaken for labels.
    by_position = len(labels) <= 2 and not any(map(NUMBER.fullmatch, labels))
    return levels if by_position else tuple(map(str, levels))


def check_contrast(estimator: Estimator) -> None:
    given = estimator.contrast
    if given is None:
        return
    pair = tuple(given) if isinstance(given, (tuple, list, np.ndarray)) else ()
    pair = tuple(v.item() if isinstance(v, np.generic) else v for v in pair)
    numbers = [level for level in pair if not isinstance(level, str)]
    finite = all(isinstance(v, Real) and -1e100 < float(v) < 1e100 for v in numbers)
    if len(pair) != 2 or not finite or pair[0] == pair[1]:
        raise InputError(
            "contrast must be two different levels of the exposure, (from, to), "
            f"not {given!r}."
        )
    object.__setattr__(estimator, "contrast", pair)


def note_extrapolation(question: Question, levels: tuple[float, float]) -> None:
    exposure = question.table.columns[question.exposure]
    low, high = exposure.extent
    if min(levels) < low or max(levels) > high:
        question.note(
            "Poor overlap: the contrast reaches outside the observed range of "
            f"{exposure.name!r}, {low:g} to {high:g}, so it is an extrapolation."
        )


def set_by_set(
    question: Question, prepare: Callable[[Table], Callable[[Array], Estimate]]
) -> Fit:
    """Fit each set on each table, on threads and under a bar.

    `prepare` is called on the first table at once, so that its checks come early.
    """
    tables = question.stack.tables
    prepared = functools.lru_cache(2)(prepare)
    prepared(tables[0])

    def fit_all(sets: Array) -> Array:
        jobs = list(itertools.product(tables, sets))
        fits = map_with_progress(
            "Estimating", lambda job: prepared(job[0])(job[1]), jobs, question.running
        )
        return np.array(fits, float).reshape(len(tables), len(sets), -1)

    return fit_all
