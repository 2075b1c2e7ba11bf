"""Least squares: the paper's estimator."""

from __future__ import annotations

from dataclasses import dataclass
from typing import get_args

import numpy as np

from pcbridge._common.arguments import check_choice
from pcbridge._common.choices import Population, Scale, StandardErrors
from pcbridge._common.description import LINEARITY, Description
from pcbridge._common.types import Flags
from pcbridge._data.blocks import Block
from pcbridge._data.table import Table
from pcbridge._errors import InputError
from pcbridge._estimands.interface import Estimand, Quantities
from pcbridge._estimands.total_effect import Contrast, TotalEffect
from pcbridge._estimators.interface import Fitter, Model
from pcbridge._estimators.means import (
    Mean,
    Means,
    MeansEstimator,
    MeansFitter,
    MeansGivenSet,
)
from pcbridge._estimators.regression import ExposureRegression
from pcbridge._estimators.rows import Rows, check_extrapolation, refuse_hc3_with_design
from pcbridge._findings.finding import Finding, Findings, Remedy, note
from pcbridge._inference.fits import Fits
from pcbridge._question import Question

_ONLY_A_DIFFERENCE = "Linear gives only a difference in means among all rows."


@dataclass(frozen=True)
class Linear(MeansEstimator):
    """The exposure's coefficient in a regression on it and the adjustment set.

    Let r be the residuals of the exposure on the adjustment set, and e those of the
    outcome y in the whole regression, which has k coefficients. Then

        β = Σ r y / Σ r²,
        classical:  se² = Σ e² / ((n − k) Σ r²),
        HC3:        se² = Σ (r e / (1 − h))² / (Σ r²)²,

    where h is a row's leverage. With a `Design` the regression is weighted, and se² is
    the design's variance of the weighted mean of r e / mean(r²), as in R's ``svyglm``.

    The classical form is the one that Chang, Guo and Malinsky use. HC3 is due to
    MacKinnon and White (1985), Journal of Econometrics 29, 305-325.

    Parameters
    ----------
    errors
        ``"classical"``, as in R's ``lm``, or ``"HC3"``, which allows the noise's
        variance to differ between rows. With a `Design`, the errors are the design's.
    contrast
        Two levels of the exposure, (from, to). By default, a rise of one unit.
    scale, among
        Only their defaults. `GFormula`, `IPW` and `AIPW` offer the others.

    Examples
    --------
    >>> import pcbridge as pb
    >>> sample = pb.simulate.draw(seed=1)
    >>> method, robust = pb.KnownGraph(sample.graph), pb.Linear(errors="HC3")
    >>> sample.effect in pb.estimate_effect(
    ...     sample.data, "X6", "X10", method=method, estimator=robust
    ... )
    True
    """

    errors: StandardErrors = "classical"
    contrast: Contrast | None = None
    scale: Scale = "difference"
    among: Population = "all"

    def __post_init__(self) -> None:
        check_choice("errors", self.errors, get_args(StandardErrors))
        super().__post_init__()
        if self.scale != "difference":
            raise InputError(
                _ONLY_A_DIFFERENCE, _another_estimator("scale", self.scale)
            )
        if self.among != "all":
            raise InputError(
                _ONLY_A_DIFFERENCE, _another_estimator("among", self.among)
            )

    def describe(self, question: Question) -> Description:
        text = "Under each set, the effect was estimated by linear regression"
        if self.errors == "HC3":
            text += ", with HC3 standard errors"
        return Description(name="Linear", text=f"{text}.", assumptions=(LINEARITY,))

    def own_estimand(self) -> Estimand:
        """Unless a contrast is given, the effect is per unit, as a coefficient is."""
        return TotalEffect(contrast=self.contrast, per_unit=True)

    def model(self, question: Question) -> Model:
        return Model(
            curves="splines",
            interactions="none",
            is_by_group=False,
            errors=self.errors,
            why_no_bounds=self._why_no_bounds(question.table, question.exposure),
        )

    def _why_no_bounds(self, table: Table, exposure: int) -> str:
        if table.sampling is not None or self.errors == "HC3":
            return (
                "they hold only for classical standard errors, without HC3 or a design"
            )
        if self.contrast and table.blocks[exposure].width > 1:
            return "they hold only for an exposure that is one column of the regression"
        return ""

    def bind(self, question: Question, quantities: Quantities) -> Fitter:
        if self.errors == "HC3":
            question.table.require_rows("Linear(errors='HC3')")
            refuse_hc3_with_design(question.stack, "Linear")
        return _BatchFitter(self, question, quantities)

    def prepare_means(self, rows: Rows) -> MeansGivenSet:
        outcome = rows.outcome
        overall = rows.mean(outcome.y)
        regression = _regression(
            rows.table, rows.exposure, outcome.variable, rows.quantities
        )

        def means_given(adjustment_set: Flags) -> list[Means]:
            shifts, influence = regression.means(adjustment_set)
            influence /= outcome.unit
            means = map(Mean, overall + shifts / outcome.unit, influence)
            return [Means(list(means))]

        return means_given

    def caveats(self, question: Question, quantities: Quantities) -> Findings:
        table = question.table
        is_censored = question.outcome_column.derived
        findings: list[Finding] = []
        if table.blocks[question.exposure].knots:
            findings += check_extrapolation(question.exposure_column, quantities)
        if is_censored:
            findings.append(_CONSTANT_EFFECT)
        if self.errors == "classical" and table.sampling is None:
            if is_censored:
                findings.append(_unequal_variances("is censored"))
            elif table.two_values(question.outcome):
                findings.append(_unequal_variances("has two values"))
        return tuple(findings)


class _BatchFitter(MeansFitter):
    """The effects need no influence values, so a million sets can be fitted at once."""

    fits_in_batches = True

    def __init__(
        self, linear: Linear, question: Question, quantities: Quantities
    ) -> None:
        super().__init__(linear, question, quantities)
        self._errors = linear.errors

    def effects(self, sets: Flags) -> Fits:
        question = self.question
        sets = question.regressors(sets)
        regressions = (
            _regression(table, question.exposure, question.outcome, self.quantities)
            for table in question.stack.tables
        )
        contrasts = self.quantities.contrasts
        values, covariance = zip(
            *(one.effects(contrasts, sets, self._errors) for one in regressions)
        )
        return self._pool(np.array(values), np.array(covariance), sets)


def _regression(
    table: Table, exposure: int, outcome: int, quantities: Quantities
) -> ExposureRegression:
    block = Block() if quantities.is_per_unit else table.blocks[exposure]
    at_levels = block.expand(np.array(quantities.levels))
    return ExposureRegression(table, exposure, outcome, at_levels)


_CONSTANT_EFFECT = note(
    "Linear takes the effect to be the same in every row. For a risk or a restricted "
    "mean it seldom is, and the interval may then miss the average effect.",
    Remedy("The g-formula allows for that", estimator="gformula"),
)


def _unequal_variances(because: str) -> Finding:
    return note(
        f"The outcome {because}, so classical standard errors are only approximate.",
        Remedy("Robust errors suit it better", errors="HC3"),
    )


def _another_estimator(option: str, value: object) -> Remedy:
    return Remedy(
        f"For the {option} option {value!r}, use GFormula, IPW or AIPW",
        estimator="gformula",
    )
