"""The arms of a study, and how each does on a block of data sets."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, get_args

import numpy as np

from pcbridge._analysis.load import load_draft
from pcbridge._analysis.plan import Planner
from pcbridge._analysis.presets import PRESETS
from pcbridge._analysis.request import (
    AS_THE_PRESET,
    Choices,
    Outcome,
    Request,
    choices_of,
)
from pcbridge._analysis.run import analyse
from pcbridge._common.arguments import check_choice
from pcbridge._common.choices import Adjustment, MissingRule, Preset
from pcbridge._common.types import Name
from pcbridge._data.design import Design
from pcbridge._data.imputation.chained import Impute
from pcbridge._data.observed import Handling
from pcbridge._data.preparation import Draft
from pcbridge._discovery.interface import Method
from pcbridge._discovery.known_graph import KnownGraph
from pcbridge._discovery.no_discovery import NoDiscovery
from pcbridge._discovery.pc.method import PCMethod
from pcbridge._errors import NoGraphKept, TooLarge
from pcbridge._estimators.interface import Estimator
from pcbridge._registry import ORACLES
from pcbridge._result.record import Record


@dataclass(frozen=True)
class Arm:
    """A method, with the other choices of an analysis.

    Parameters
    ----------
    method
        A method; or ``"oracle"`` for each data set's true DAG; or ``"true-class"``
        for its equivalence class. ``engine="auto"`` means the native engine here.
    adjustment, estimator, missing, splines, design, preset
        As in `estimate_effect`. What is not given is the preset's choice.

    Examples
    --------
    >>> import pcbridge as pb
    >>> pb.study.Arm("oracle", adjustment="optimal").adjustment
    'optimal'
    """

    method: Method | str | None = None
    adjustment: Adjustment | None = None
    estimator: Estimator | None = None
    missing: MissingRule | Impute = "error"
    splines: str | Sequence[Name] | None = AS_THE_PRESET
    design: Design | None = None
    preset: Preset = "paper"

    def __post_init__(self) -> None:
        """The preset's choices are filled in, so that an arm shows what it runs."""
        check_choice("preset", self.preset, get_args(Preset))
        preset = PRESETS[self.preset]
        for name in ("method", "adjustment", "estimator"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, getattr(preset, name))
        if isinstance(self.splines, str) and self.splines == AS_THE_PRESET:
            object.__setattr__(self, "splines", preset.splines)
        if isinstance(self.method, str):
            check_choice("A method given by name", self.method, ORACLES)
        if isinstance(self.method, PCMethod) and self.method.engine == "auto":
            object.__setattr__(self, "method", replace(self.method, engine="native"))


# How each arm of a study does on a block of data sets.

# It has data, exposure, outcome, knowledge and effect, like pcbridge.simulate.Sample.
# An oracle also needs its graph or its equivalence_class.
AnySample = Any

# The random streams of a data set.
_OF_THE_DATA = 0
_OF_THE_ANALYSIS = 1
_SEEDS = 2**31


class AnySetting(Protocol):
    def draw(self, seed: np.random.SeedSequence, /) -> AnySample: ...


class Score(NamedTuple):
    """Of one arm on one data set. NaN stands for no value, and 1 for yes."""

    covered: float = math.nan
    hull_covered: float = math.nan
    length: float = math.nan
    hull_length: float = math.nan
    kept: float = math.nan  # the share of the runs
    local: float = math.nan  # whether the local screen was used
    error: float = math.nan  # of the hull's midpoint


def score_block(
    setting: AnySetting, arms: Sequence[Arm], numbers: range, level: float, seed: int
) -> list[list[Score]]:
    """Scores by data set and arm. A data set depends only on its number and seed."""
    scores = []
    for number in numbers:
        sample = setting.draw(np.random.SeedSequence([seed, number, _OF_THE_DATA]))
        rng = np.random.default_rng([seed, number, _OF_THE_ANALYSIS])
        scores.append(_score_arms(sample, arms, level, seed=int(rng.integers(_SEEDS))))
    return scores


def check_arm(arm: Arm, level: float) -> None:
    """Refuse its settings before any data set is drawn."""
    method = NoDiscovery() if isinstance(arm.method, str) else arm.method
    _request(arm, "exposure", "outcome", method=method, level=level)


def _score_arms(
    sample: AnySample, arms: Sequence[Arm], level: float, seed: int
) -> list[Score]:
    drafts: dict[Handling, Draft] = {}  # arms that treat the data alike share them
    scores = []
    for arm in arms:
        request = _request(
            arm,
            sample.exposure,
            sample.outcome,
            method=_method(arm, sample),
            knowledge=getattr(sample, "knowledge", None),
            level=level,
            seed=seed,
        )
        choices = choices_of(request)
        if choices.handling not in drafts:
            drafts[choices.handling] = load_draft(sample.data, [choices])
        scores.append(_score(drafts[choices.handling], choices, sample.effect))
    return scores


def _method(arm: Arm, sample: AnySample) -> Method | None:
    if not isinstance(arm.method, str):
        return arm.method
    is_oracle = arm.method == "oracle"
    return KnownGraph(sample.graph if is_oracle else sample.equivalence_class)


def _request(arm: Arm, exposure: Name, outcome: Outcome, **others: Any) -> Request:
    return Request(exposure, outcome, progress=False, **{**vars(arm), **others})


def _score(draft: Draft, choices: Choices, effect: float) -> Score:
    try:
        record = analyse(Planner(draft).plan(choices))
    except NoGraphKept:
        return Score(kept=0.0)
    except TooLarge:
        return Score()
    return _score_of(record, effect)


def _score_of(record: Record, effect: float) -> Score:
    runs = record.runs
    low, high = record.answer.hull
    return Score(
        covered=float(effect in record.answer),
        hull_covered=float(low <= effect <= high),
        length=record.answer.length,
        hull_length=high - low,
        kept=float(runs.is_kept.mean()) if runs.screen else math.nan,
        local=float(runs.screen == "local"),
        error=(low + high) / 2 - effect,
    )
