"""How each arm of a study does on a block of data sets."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from pcbridge._common.running import Running
from pcbridge._data.handling import Handling
from pcbridge._data.preparation import Source
from pcbridge._errors import NoGraphKept, TooLarge
from pcbridge._knowledge.knowledge import Knowledge
from pcbridge._methods.interface import Method
from pcbridge._methods.known_graph.method import KnownGraph
from pcbridge._methods.no_discovery import NoDiscovery
from pcbridge._pipeline.load import load_source, name_of
from pcbridge._pipeline.plan import Planner
from pcbridge._pipeline.run import analyse
from pcbridge._pipeline.settings import Settings, make_settings
from pcbridge._result.record import Record
from pcbridge.study._arms import Arm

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
        running = Running(seed=int(rng.integers(_SEEDS)))
        scores.append(_score_arms(sample, arms, level, running))
    return scores


def check_arm(arm: Arm, level: float) -> None:
    """Refuse its settings before any data set is drawn."""
    method = NoDiscovery() if isinstance(arm.method, str) else arm.method
    _settings(arm, method, None, level)


def _score_arms(
    sample: AnySample, arms: Sequence[Arm], level: float, running: Running
) -> list[Score]:
    sources: dict[Handling, Source] = {}  # arms that treat the data alike share them
    scores = []
    for arm in arms:
        knowledge = getattr(sample, "knowledge", None)
        settings = _settings(arm, _method(arm, sample), knowledge, level)
        if settings.handling not in sources:
            sources[settings.handling] = load_source(
                sample.data, [sample.exposure], [sample.outcome], settings, running
            )
        planner = Planner(sources[settings.handling], settings, running)
        scores.append(_score(planner, sample))
    return scores


def _method(arm: Arm, sample: AnySample) -> Method:
    if not isinstance(arm.method, str):
        return arm.method
    is_oracle = arm.method == "oracle"
    return KnownGraph(sample.graph if is_oracle else sample.equivalence_class)


def _settings(
    arm: Arm, method: Method, knowledge: Knowledge | None, level: float
) -> Settings:
    return make_settings(
        preset=arm.preset,
        knowledge=knowledge,
        method=method,
        adjustment=arm.adjustment,
        estimator=arm.estimator,
        level=level,
        missing=arm.missing,
        splines=arm.splines,
        design=arm.design,
    )


def _score(planner: Planner, sample: AnySample) -> Score:
    try:
        record = analyse(planner.plan(sample.exposure, name_of(sample.outcome)))
    except NoGraphKept:
        return Score(kept=0.0)
    except TooLarge:
        return Score()
    return _score_of(record, sample.effect)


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
