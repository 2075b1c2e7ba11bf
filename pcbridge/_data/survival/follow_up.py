"""What happened to each row of one complete table."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._data.survival.events import CENSORED, COMPETING, EVENT
from pcbridge._data.survival.settings import Survival
from pcbridge._numerics.cox import RiskSets


@dataclass(frozen=True, eq=False, kw_only=True)
class FollowUp:
    outcome: Survival
    times: Floats
    status: Floats  # EVENT, COMPETING or CENSORED

    def of(self, rows: Flags | Ints) -> FollowUp:
        return replace(self, times=self.times[rows], status=self.status[rows])

    @property
    def is_censored(self) -> Flags:
        """Before the outcome's time."""
        return (self.status == CENSORED) & (self.times < self.outcome.at)

    @property
    def has_event(self) -> Flags:
        return self._ends_in_time(EVENT)

    @property
    def censored(self) -> int:
        return int(self.is_censored.sum())

    @property
    def events(self) -> int:
        return int(self.has_event.sum())

    @property
    def competing(self) -> int:
        return int(self._ends_in_time(COMPETING).sum())

    def censoring_risk_sets(self) -> RiskSets:
        """With censoring as their event. At a tied time, true events leave first."""
        just_before = np.nextafter(self.times, -np.inf)
        times = np.where(self.status == CENSORED, self.times, just_before)
        return RiskSets(times, self.is_censored)

    def _ends_in_time(self, status: int) -> Flags:
        """An event at the outcome's very time adds to the risk, but costs no time."""
        is_in_time = np.less_equal if self.outcome.measure == "risk" else np.less
        return (self.status == status) & is_in_time(self.times, self.outcome.at)
