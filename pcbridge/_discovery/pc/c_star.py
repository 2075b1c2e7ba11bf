"""Trying several values of c*, and the paper's rule of thumb for choosing one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from pcbridge._common.types import Flags
from pcbridge._discovery.pc.screen import Screened
from pcbridge._errors import TooLarge
from pcbridge._findings.finding import Findings, note

PAPER_GRID = (0.006, 0.007, 0.008, 0.009, 0.01, 0.02, 0.03, 0.04)

FEWEST_KEPT_COVERS_LESS = note(
    "In simulations, 'fewest-kept' covered the effect less often than a fixed c* of "
    "0.01, and less often than its level says."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    """What one value of c* gives."""

    c_star: float
    kept_share: float  # the share of the runs, before any change of screen
    screen: str
    sets: Flags


@dataclass(frozen=True, eq=False)
class Grid:
    screened: dict[float, Screened]  # by rising c*
    findings: Findings

    def fewest_kept(self, default: float) -> float:
        """The c* that keeps the fewest runs but not none (the paper's Section 5.2).

        Ties go to the fewest after a change of screen, and then to the smallest c*.
        """

        def rank(c_star: float) -> tuple[float, float]:
            screened = self.screened[c_star]
            in_the_end = len(screened.kept_runs) if screened.mended is None else 0
            return _zero_last(screened.kept_at_first), _zero_last(in_the_end)

        return float(min(self.screened, key=rank, default=default))


def _zero_last(count: int) -> float:
    return count if count else math.inf


def try_grid(values: Iterable[float], screened_at: Callable[[float], Screened]) -> Grid:
    screened = {}
    findings = []
    for c_star in sorted(set(values)):
        try:
            screened[c_star] = screened_at(c_star)
        except TooLarge:
            findings.append(
                note(f"c* = {c_star:g} is left out: it needs too many tests.")
            )
    return Grid(screened=screened, findings=tuple(findings))
