"""What an estimator of the user's own must offer, and how it is run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd

from pcbridge._common.description import Description
from pcbridge._common.types import Array, Name
from pcbridge._data.table import Table
from pcbridge._errors import InputError
from pcbridge._estimators.interface import Estimate, Estimator, Fit, set_by_set
from pcbridge._findings.finding import Remedy
from pcbridge._graphs.graph import name_sets
from pcbridge._question import Question


class EffectEstimator(Protocol):
    """An estimator of your own.

    ``prepare`` is called with the checked data, once for each imputed table. Columns
    with more than two levels are pandas categories, and all others are numbers. It
    returns a function from an adjustment set, as a tuple of names that may be empty,
    to (estimate, standard error). The estimate should be close to normal, with 0 for
    no effect. With ``n_jobs`` above 1, several threads call the function.

    Examples
    --------
    >>> import pcbridge as pb
    >>> import statsmodels.api as sm
    >>> class MedianRegression:
    ...     def prepare(self, data, exposure, outcome):
    ...         def fit(adjustment):
    ...             inputs = sm.add_constant(data[[exposure, *adjustment]])
    ...             model = sm.QuantReg(data[outcome], inputs).fit()
    ...             return model.params[exposure], model.bse[exposure]
    ...         return fit
    >>> sample = pb.simulate.draw(variables=4, neighbours=2, seed=1)
    >>> sample.effect in pb.estimate_effect(
    ...     sample.data, "X3", "X4", method=pb.Orders(), estimator=MedianRegression()
    ... )
    True
    """

    def prepare(
        self, data: pd.DataFrame, exposure: Name, outcome: Name
    ) -> Callable[[tuple[Name, ...]], tuple[float, float]]:
        """Return the estimate and its standard error, as a function of the set."""


@dataclass(frozen=True)
class _OwnEstimator(Estimator):
    estimator: EffectEstimator
    contrast = None
    scale = "difference"
    among = "all"

    def _describe(self) -> Description:
        name = type(self.estimator).__name__
        text = f"Under each set, the effect was estimated by {name}."
        return Description(name, text, (f"The model of {name} fits the data.",))

    def _contrast(self, question: Question) -> None:
        """Only the estimator knows what it compares."""

    def _bind(self, question: Question) -> Fit:
        label, names = (
            f"The estimator {type(self.estimator).__name__}",
            question.table.names,
        )
        question.table.require_rows(label)
        question.stack.refuse_design(label, Remedy("The built-in estimators can"))
        if any(block.knots for block in question.table.blocks):
            question.note(
                f"{label} is given the columns as they are. The splines were used in "
                "the search only."
            )

        def prepare(table: Table) -> Callable[[Array], Estimate]:
            x, y = names[question.exposure], names[question.outcome]
            function = self.estimator.prepare(table.to_frame(labelled_from=3), x, y)
            if not callable(function):
                raise InputError(f"{label}'s prepare must return a function of a set.")
            return lambda flags: _checked(
                function, name_sets(flags[None], names)[0], label
            )

        return set_by_set(question, prepare)


def _checked(function: Callable, adjustment: tuple[Name, ...], label: str) -> Estimate:
    answer = function(adjustment)
    try:
        value, error = map(float, answer)
    except (TypeError, ValueError):
        value = error = float("nan")
    if not (abs(value) < float("inf") and 0 <= error < float("inf")):
        raise InputError(
            f"{label} gave {answer!r} for the set {list(adjustment)}. It must give a "
            "finite (estimate, standard error)."
        )
    return Estimate(value, error)


def as_estimator(estimator: Any) -> Estimator:
    if isinstance(estimator, Estimator):
        return estimator
    if isinstance(estimator, type) or not callable(getattr(estimator, "prepare", None)):
        raise InputError(
            "estimator must be like pb.Linear() or pb.AIPW(), or an object with a "
            "prepare(data, exposure, outcome) method (see pb.EffectEstimator), not "
            f"{estimator!r}."
        )
    return _OwnEstimator(estimator)
