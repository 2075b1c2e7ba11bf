"""The presets: what an analysis does where the user has not said.

The paper's preset is its own analysis. The robust one chooses from the knowledge, the
kinds of column and the numbers of rows and events. It never sees an estimate.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar, cast, get_args

from pcbridge._analysis.models import has_one_sided_covariate, interactions_allowed
from pcbridge._common.arguments import check_choice
from pcbridge._common.choices import (
    Adjustment,
    Censoring,
    Population,
    Preset,
    Scale,
    StandardErrors,
)
from pcbridge._common.types import Name
from pcbridge._discovery.interface import Method
from pcbridge._discovery.orders.method import Orders
from pcbridge._discovery.resample import Resample
from pcbridge._estimators.contrast import Contrast, checked_contrast, compared_levels
from pcbridge._estimators.gformula import GFormula
from pcbridge._estimators.interface import Estimator
from pcbridge._estimators.linear import Linear
from pcbridge._findings.finding import Findings, Remedy, note, warning
from pcbridge._question import Question


class _DefaultText(str):
    """Equal to the text that a user may give, but another object."""


class _DefaultTuple(tuple[Name, ...]):
    """Equal to the empty tuple, but another object."""


@dataclass(frozen=True)
class OpenEstimator:
    """What is wanted of an estimator that is to be chosen for each question."""

    contrast: Contrast | None = None
    scale: Scale = "difference"
    among: Population = "all"
    errors: StandardErrors | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "contrast", checked_contrast(self.contrast))
        check_choice("scale", self.scale, get_args(Scale))
        check_choice("among", self.among, get_args(Population))

    def with_contrast(self, contrast: Contrast) -> OpenEstimator:
        return replace(self, contrast=contrast)


AnEstimator = TypeVar("AnEstimator", bound=Estimator | OpenEstimator)


@dataclass(frozen=True, kw_only=True)
class Defaults(Generic[AnEstimator]):
    method: Method
    adjustment: Adjustment
    estimator: AnEstimator
    splines: str | Sequence[Name]


# The defaults of the public arguments. An argument that *is* one of these objects was
# not given, and the preset fills it in.
NOT_GIVEN = Defaults(
    method=Resample(),
    adjustment=cast(Adjustment, _DefaultText("parents")),
    estimator=Linear(),
    splines=_DefaultTuple(),
)
USE_THE_ROBUST_PRESET = Remedy("Use the robust preset", preset="robust")
_PRESETS: dict[Preset, Defaults[Estimator | OpenEstimator]] = {
    "paper": Defaults(
        method=Resample(), adjustment="parents", estimator=Linear(), splines=()
    ),
    "robust": Defaults(
        method=Orders(cautious=True),
        adjustment="parents+earlier",
        estimator=OpenEstimator(),
        splines="auto",
    ),
}
# For a survival outcome that does not say.
CENSORING: dict[Preset, Censoring] = {"paper": "independent", "robust": "modelled"}


def defaults_of(preset: Preset) -> Defaults[Estimator | OpenEstimator]:
    check_choice("preset", preset, get_args(Preset))
    return _PRESETS[preset]


class Chosen(NamedTuple):
    estimator: Estimator
    findings: Findings = ()


def choose_estimator(wanted: OpenEstimator, question: Question) -> Chosen:
    """The g-formula for groups of rows, and least squares for a numeric exposure."""
    table = question.table
    if not table.has_rows:
        return Chosen(_linear(wanted, wanted.errors or "classical"), (_NO_ROWS,))
    # A design's own errors already allow for unequal variances.
    errors = wanted.errors or ("HC3" if table.sampling is None else "classical")
    gformula = GFormula(
        contrast=wanted.contrast, scale=wanted.scale, among=wanted.among, errors=errors
    )
    if not table.has_groups(question.exposure):
        is_plain = wanted.scale == "difference" and wanted.among == "all"
        return Chosen(_linear(wanted, errors) if is_plain else gformula)

    levels = compared_levels(wanted.contrast, question)
    interactions = interactions_allowed(question, levels, table.blocks)
    if interactions == "all" and has_one_sided_covariate(question, levels):
        interactions = "straight"
    findings = (_ONE_MODEL,) if interactions == "none" else ()
    return Chosen(replace(gformula, interactions=interactions), findings)


def _linear(wanted: OpenEstimator, errors: StandardErrors) -> Linear:
    return Linear(
        errors=errors, contrast=wanted.contrast, scale=wanted.scale, among=wanted.among
    )


_NO_ROWS = warning(
    "A covariance matrix has no rows, so the analysis cannot allow for curves, heavy "
    "tails or unequal variances."
)
_ONE_MODEL = note(
    "A group has too few rows or events for an outcome model of its own, so both share "
    "one. If the effect varies much between rows, the estimate may miss its average."
)
