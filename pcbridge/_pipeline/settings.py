"""The choices of an analysis. They are checked here, and later code trusts them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

from pcbridge._common.arguments import check_between, check_choice
from pcbridge._common.choices import Adjustment, MissingRule
from pcbridge._common.types import Name
from pcbridge._data.design import Design
from pcbridge._data.imputation.settings import Impute
from pcbridge._data.preparation import Handling
from pcbridge._errors import InputError
from pcbridge._estimators.interface import Estimator
from pcbridge._estimators.own import EffectEstimator, as_estimator
from pcbridge._findings.finding import Remedy
from pcbridge._knowledge.knowledge import Knowledge
from pcbridge._methods.interface import Method

_ROUNDING = 1e-12


@dataclass(frozen=True, kw_only=True)
class Settings:
    handling: Handling  # of the data
    knowledge: Knowledge
    method: Method
    adjustment: Adjustment
    estimator: Estimator | EffectEstimator
    level: float

    def __post_init__(self) -> None:
        if not isinstance(self.knowledge, Knowledge):
            raise InputError(
                "knowledge must be like pb.Knowledge(tiers=[...]), not "
                f"{self.knowledge!r}."
            )
        if not isinstance(self.method, Method):
            raise InputError(
                "method must be like pb.Resample() or pb.Orders(), not "
                f"{self.method!r}."
            )
        as_estimator(self.estimator)
        check_choice("adjustment", self.adjustment, get_args(Adjustment))
        check_between("level (0.95 for 95%)", self.level, 0, 1)
        self._check_error_budget()

    def _check_error_budget(self) -> None:
        error_rate = 1 - self.level
        spent = self.method.error_spent(self.level)
        if spent >= error_rate - _ROUNDING:
            raise InputError(
                f"nu = {spent:g} leaves nothing of the error budget 1 - level = "
                f"{error_rate:g}.",
                Remedy("Lower it", nu=float(f"{error_rate / 2:g}")),
            )


def make_settings(
    *,
    knowledge: Knowledge | None,
    method: Method,
    adjustment: Adjustment,
    estimator: Estimator | EffectEstimator,
    level: float,
    missing: MissingRule | Impute,
    splines: str | Sequence[Name],
    design: Design | None,
) -> Settings:
    """From the arguments of `estimate_effect`, which commands and studies share."""
    return Settings(
        handling=Handling(missing=missing, splines=splines, design=design),
        knowledge=Knowledge() if knowledge is None else knowledge,
        method=method,
        adjustment=adjustment,
        estimator=estimator,
        level=level,
    )
