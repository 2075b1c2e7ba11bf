"""One way to analyse a simulated data set, and its score on a block of them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Sequence

import numpy as np

from pcbridge._analysis import as_table, check_settings, estimate_effect
from pcbridge._checks import check_choice
from pcbridge._data.knowledge import Knowledge
from pcbridge._errors import NoGraphKept, TooLarge
from pcbridge._estimators.base import Estimator
from pcbridge._estimators.linear import Linear
from pcbridge._methods.base import Method
from pcbridge._methods.known_graph import KnownGraph
from pcbridge._methods.no_discovery import NoDiscovery
from pcbridge._methods.searching import Searching

ORACLES = ("oracle", "true-class")
SCORES = ("covered", "hull_covered", "length", "hull_length", "kept", "local", "error")


@dataclass(frozen=True)
class Arm:
    """A method with its adjustment and its estimator.

    Parameters
    ----------
    method
        A method; or ``"oracle"`` for each data set's true DAG; or ``"true-class"``
        for its equivalence class. ``engine="auto"`` means the native engine here.
    adjustment, estimator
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

    def __post_init__(self) -> None:
        if isinstance(self.method, str):
            check_choice("A method given by name", self.method, ORACLES)
        if isinstance(self.method, Searching) and self.method.engine == "auto":
            object.__setattr__(self, "method", replace(self.method, engine="native"))

    def _check(self, level: float) -> None:
        method = NoDiscovery() if isinstance(self.method, str) else self.method
        check_settings(method, self.adjustment, self.estimator, level, Knowledge())

    def _score(self, sample: Any, table: Any, level: float, seed: int) -> list[float]:
        """The values named in ``SCORES``; NaN where there is none."""
        method = self.method
        if isinstance(method, str):
            is_dag = method == "oracle"
            method = KnownGraph(sample.graph if is_dag else sample.equivalence_class)
        try:
            result = estimate_effect(
                table,
                sample.exposure,
                sample.outcome,
                knowledge=sample.knowledge,
                method=method,
                adjustment=self.adjustment,
                estimator=self.estimator,
                level=level,
                seed=seed,
                progress=False,
            )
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
        table = as_table(sample.data, "error")
        draws = int(np.random.default_rng([seed, number, 1]).integers(2**31))
        scores.append([arm._score(sample, table, level, draws) for arm in arms])
    return scores
