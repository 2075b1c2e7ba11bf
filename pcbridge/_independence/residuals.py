"""The cross-fitted residuals that the GCM test compares."""

from __future__ import annotations

import itertools
import threading
from collections import OrderedDict
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._data.table import Table
from pcbridge._independence.boosting import boost
from pcbridge._numerics.learners import Learner, assign_folds, unfitted_copy

_REMEMBERED_BYTES = 1 << 30
_FEWEST_REMEMBERED = 16
_BYTES_PER_RESIDUAL = 8


class TargetGivenSet(NamedTuple):
    """Of one variable on some others, all by position."""

    target: int
    given: tuple[int, ...]


def possible_regressions(tiers: Ints) -> list[TargetGivenSet]:
    """Every regression that a search within these tiers can ask for."""
    regressions = set()
    for i, j in itertools.combinations(range(len(tiers)), 2):
        not_later = np.flatnonzero(tiers <= max(tiers[i], tiers[j])).tolist()
        others = [v for v in not_later if v not in (i, j)]
        for size in range(len(others) + 1):
            for given in itertools.combinations(others, size):
                regressions.update([TargetGivenSet(i, given), TargetGivenSet(j, given)])
    return sorted(regressions)


class Residuals:
    """Each regression is fitted once. Threads that want the same one wait for it."""

    def __init__(
        self, table: Table, learner: Learner | None, folds: int, seed: int
    ) -> None:
        self.count = 0  # of the regressions fitted so far
        self._learner = learner
        self._seed = seed
        design, owners = table.design_matrix()
        self._design = design[:, table.is_straight]
        self._owners = owners[table.is_straight]
        self._folds = assign_folds(np.zeros(table.n), folds, seed)
        affordable = _REMEMBERED_BYTES // (_BYTES_PER_RESIDUAL * table.n)
        self._room = max(_FEWEST_REMEMBERED, affordable)
        self._recent: OrderedDict[TargetGivenSet, Future[Floats]] = OrderedDict()
        self._lock = threading.Lock()

    def of(self, regression: TargetGivenSet) -> Floats:
        """Rows × the target's design columns."""
        mine: Future[Floats] = Future()
        with self._lock:
            fit = self._recent.setdefault(regression, mine)
            self._recent.move_to_end(regression)
            if len(self._recent) > self._room:
                self._recent.popitem(last=False)
        if fit is mine:
            try:
                mine.set_result(self._fit(regression))
            except BaseException as error:
                mine.set_exception(error)
        return fit.result()

    def _fit(self, regression: TargetGivenSet) -> Floats:
        targets = self._design[:, self._owners == regression.target]
        if not regression.given:
            return targets
        inputs = self._design[:, np.isin(self._owners, regression.given)]
        predictions = [self._predict(inputs, target) for target in targets.T]
        self.count += 1
        return targets - np.column_stack(predictions)

    def _predict(self, inputs: Floats, target: Floats) -> Floats:
        """Each row's prediction from the other folds."""
        if self._learner is None:
            return boost(inputs, target, self._folds)
        predictions = np.empty(len(target))
        for fold in range(self._folds.max() + 1):
            held_out = self._folds == fold
            learner = unfitted_copy(self._learner, self._seed)
            model = learner.fit(inputs[~held_out], target[~held_out])
            predictions[held_out] = np.ravel(model.predict(inputs[held_out]))
        return predictions
