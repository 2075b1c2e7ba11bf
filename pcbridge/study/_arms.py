"""One way to analyse a simulated data set, and its score on a block of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pcbridge._api.result import Result
from pcbridge._common.arguments import check_choice
from pcbridge._common.running import Running
from pcbridge._common.types import Name
from pcbridge._data.design import Design
from pcbridge._data.gaps import Impute
from pcbridge._data.preparation import Handling
from pcbridge._data.stack import Stack
from pcbridge._errors import NoGraphKept, TooLarge
from pcbridge._estimators.interface import Estimator
from pcbridge._estimators.linear import Linear
from pcbridge._knowledge.knowledge import Knowledge
from pcbridge._methods.interface import Method
from pcbridge._methods.known_graph.method import KnownGraph
from pcbridge._methods.no_discovery import NoDiscovery
from pcbridge._methods.pc.method import Searching
from pcbridge._pipeline.plan import load_stack, plan_one
from pcbridge._pipeline.run import Settings

ORACLES = ("oracle", "true-class")
SCORES = ("covered", "hull_covered", "length", "hull_length", "kept", "local", "error")


@dataclass(frozen=True)
class Arm:
    """A method, with the other choices of an analysis.

    Parameters
    ----------
    method
        A method; or ``"oracle"`` for each data set's true DAG; or ``"true-class"``
        for its equivalence class. ``engine="auto"`` means the native engine here.
    adjustment, estimator, missing, splines, design
        As in `estimate_effect`.

    Examples
    --------
    >>> import pcbridge as pb
    >>> pb.study.Arm("oracle", adjustment="optimal").adjustment
    'optimal'
    """

    method: Method | str
    adjustment: str = "parents"
    estimator: Estimator = Linear()
    missing: str | Impute = "error"
    splines: str | Sequence[Name] = ()
    design: Design | None = None

    def __post_init__(self) -> None:
        if isinstance(self.method, str):
            check_choice("A method given by name", self.method, ORACLES)
        if isinstance(self.method, Searching) and self.method.engine == "auto":
            object.__setattr__(self, "method", replace(self.method, engine="native"))

    def _settings(self, level: float, sample: Any = None) -> Settings:
        """Without a sample, they serve only to check the arm."""
        method = self.method
        if isinstance(method, str) and sample is None:
            method = NoDiscovery()
        elif isinstance(method, str):
            method = KnownGraph(
                sample.graph if method == "oracle" else sample.equivalence_class
            )
        known, handling = (
            getattr(sample, "knowledge", None),
            Handling(self.missing, self.splines, self.design),
        )
        return Settings(
            method,
            self.adjustment,
            self.estimator,
            known or Knowledge(),
            level,
            handling,
        )

    def _score(
        self, sample: Any, stacks: dict[Handling, Stack], level: float, running: Running
    ) -> list[float]:
        """The values named in ``SCORES``; NaN where there is none.

        Arms that treat the data alike share them through `stacks`.
        """
        settings, x, y = self._settings(level, sample), sample.exposure, sample.outcome
        if settings.handling not in stacks:
            stacks[settings.handling] = load_stack(
                sample.data, [x], [y], settings, running
            )
        try:
            plan = plan_one(stacks[settings.handling], x, y, settings, running)
            result = Result(plan.run())
        except (NoGraphKept, TooLarge) as error:
            kept = 0.0 if isinstance(error, NoGraphKept) else math.nan
            return [*[math.nan] * 4, kept, math.nan, math.nan]
        low, high = result.hull
        return [
            float(sample.effect in result),
            float(low <= sample.effect <= high),
            result.length,
            high - low,
            result.kept / len(result.graphs) if result.screen else math.nan,
            float(result.screen == "local"),
            (low + high) / 2 - sample.effect,
        ]


def score_block(
    setting: Any, arms: Sequence[Arm], numbers: range, level: float, seed: int
) -> list[list[list[float]]]:
    """Scores by data set and arm. A data set depends only on its number and seed."""
    scores = []
    for number in numbers:
        sample = setting.draw(np.random.SeedSequence([seed, number, 0]))
        stacks: dict[Handling, Stack] = {}
        draws = int(np.random.default_rng([seed, number, 1]).integers(2**31))
        scores.append(
            [arm._score(sample, stacks, level, Running(draws)) for arm in arms]
        )
    return scores
