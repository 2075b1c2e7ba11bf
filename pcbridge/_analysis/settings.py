"""The choices of an analysis. They are checked here, and later code trusts them."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import get_args

from pcbridge._analysis.presets import (
    CENSORING,
    NOT_GIVEN,
    USE_THE_ROBUST_PRESET,
    OpenEstimator,
    defaults_of,
)
from pcbridge._common.arguments import check_between, check_choice, without_numpy
from pcbridge._common.choices import Adjustment, MissingRule, Preset
from pcbridge._common.types import Name
from pcbridge._data.design import Design
from pcbridge._data.imputation.chained import Impute
from pcbridge._data.observed import Handling
from pcbridge._data.restriction import check_where
from pcbridge._data.survival import Survival
from pcbridge._discovery.interface import Method
from pcbridge._discovery.pc.method import PCMethod
from pcbridge._errors import InputError, TooLarge
from pcbridge._estimators.interface import Estimator
from pcbridge._estimators.own import EffectEstimator, as_estimator
from pcbridge._findings.finding import Remedy
from pcbridge._knowledge.knowledge import Knowledge

_ROUNDING = 1e-12


@dataclass(frozen=True, kw_only=True)
class Settings:
    preset: Preset
    given: frozenset[str]  # the arguments that overrule it
    handling: Handling  # of the data
    knowledge: Knowledge
    method: Method
    adjustment: Adjustment
    estimator: Estimator | EffectEstimator | OpenEstimator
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
        if not isinstance(self.estimator, OpenEstimator):
            as_estimator(self.estimator)
        check_choice("adjustment", self.adjustment, get_args(Adjustment))
        check_between("level (0.95 for 95%)", self.level, 0, 1)
        self._check_error_budget()

    def preset_would_change(self, argument: str) -> bool:
        """Whether turning to the robust preset would change this argument."""
        return self.preset != "robust" and argument not in self.given

    def models_censoring(self, outcome: Survival) -> bool:
        return (outcome.censoring or CENSORING[self.preset]) == "modelled"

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
    preset: Preset,
    knowledge: Knowledge | None,
    method: Method,
    adjustment: Adjustment,
    estimator: Estimator | EffectEstimator | OpenEstimator,
    level: float,
    missing: MissingRule | Impute,
    splines: str | Sequence[Name],
    design: Design | None,
    where: object = None,
    labels: Mapping[Name, str] | None = None,
    outcome_level: object = None,
) -> Settings:
    """From the arguments of `estimate_effect`, which commands and studies share."""
    defaults = defaults_of(preset)
    is_given = {
        "method": method is not NOT_GIVEN.method,
        "adjustment": adjustment is not NOT_GIVEN.adjustment,
        "estimator": estimator is not NOT_GIVEN.estimator,
        "splines": splines is not NOT_GIVEN.splines,
    }
    return Settings(
        preset=preset,
        given=frozenset(name for name in is_given if is_given[name]),
        handling=Handling(
            missing=missing,
            splines=splines if is_given["splines"] else defaults.splines,
            design=design,
            outcome_level=_checked_level(outcome_level),
            where=check_where(where),
            labels=_checked_labels({} if labels is None else labels),
        ),
        knowledge=Knowledge() if knowledge is None else knowledge,
        method=method if is_given["method"] else defaults.method,
        adjustment=adjustment if is_given["adjustment"] else defaults.adjustment,
        estimator=estimator if is_given["estimator"] else defaults.estimator,
        level=level,
    )


def _checked_level(level: object) -> str | float | None:
    plain = without_numpy(level)
    if plain is None or isinstance(plain, str | int | float):
        return plain
    raise InputError(f"outcome_level must be a value of the outcome, not {level!r}.")


def _checked_labels(labels: object) -> tuple[tuple[Name, str], ...]:
    if isinstance(labels, Mapping) and all(isinstance(t, str) for t in labels.values()):
        return tuple(labels.items())
    raise InputError(f"labels must be like {{'wt71': 'Weight (kg)'}}, not {labels!r}.")


@contextlib.contextmanager
def advising_the_preset(settings: Settings) -> Iterator[None]:
    """If PC's search is too large, the first advice is the preset, which has none."""
    try:
        yield
    except TooLarge as error:
        if not isinstance(settings.method, PCMethod):
            raise
        if "method" in settings.given:
            advice = Remedy("Leave the method to the robust preset", preset="robust")
        else:
            advice = USE_THE_ROBUST_PRESET
        raise TooLarge(error.seen, advice, *error.remedies) from None
