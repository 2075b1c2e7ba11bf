"""The screen: which runs' graphs are kept."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from pcbridge._data.question import Question
from pcbridge._errors import NoGraphKept
from pcbridge._graphs.validity import REASONS, flaws
from pcbridge._kernels.validity import CLASH, NOT_ADJACENT, VALID
from pcbridge._methods.base import Plausible
from pcbridge._methods.tally import tally_sets
from pcbridge._progress import on_threads
from pcbridge._types import Array

SCREENS = ("auto", "graph", "tier", "local")
ENOUGH = 5
_CHUNK = 2048


@dataclass(frozen=True, eq=False)
class Screened:
    """The runs' graphs, and what the screen named `screen` found wrong with each."""

    graphs: Array
    flaws: Array
    screen: str
    valid: int  # runs kept before any fall-back
    fell_back: bool = False

    @property
    def kept(self) -> Array:
        return np.flatnonzero(self.flaws == VALID)


def screen_graphs(graphs: Array, screen: str, question: Question) -> Screened:
    if screen == "auto":
        whole = screen_graphs(graphs, "graph", question)
        if whole.valid >= min(ENOUGH, len(graphs)):
            return whole
        local = screen_graphs(graphs, "local", question)
        return replace(local, valid=whole.valid, fell_back=True)
    if screen == "local":
        found = np.where((graphs[:, question.exposure] == 2).any(axis=1), CLASH, VALID)
    elif len(graphs) <= _CHUNK:
        found = flaws(graphs, _scope(screen, question))
    else:
        scope = _scope(screen, question)
        chunks = np.array_split(graphs, len(graphs) // _CHUNK + 1)
        parts = on_threads(lambda chunk: flaws(chunk, scope), chunks, question.n_jobs)
        found = np.concatenate(parts)
    for a, b in np.argwhere(np.triu(question.constraints.adjacent)):
        found[
            (found == VALID) & (graphs[:, a, b] | graphs[:, b, a] == 0)
        ] = NOT_ADJACENT
    return Screened(graphs, found, screen, int((found == VALID).sum()))


def _scope(screen: str, question: Question) -> Array:
    tiers = question.constraints.tiers
    return (tiers == tiers[question.exposure]) | (screen != "tier")


def sets_of(screened: Screened, question: Question, adjustment: str) -> Plausible:
    """The adjustment sets of the kept runs."""
    kept, runs = screened.kept, len(screened.graphs)
    if not len(kept):
        raise _nothing_kept(screened)
    if screened.fell_back:
        question.note(
            f"{screened.valid} of {runs:,} runs gave a graph that is valid as a "
            "whole, so pcbridge fell back to the local screen: it keeps every run "
            "with no clash at the exposure. The interval may be longer for it."
        )
    elif len(kept) < min(ENOUGH, runs):
        question.note(
            f"Only {len(kept)} of {runs:,} runs were kept, so the interval may be too "
            "short. Use more runs, or screen='auto'."
        )
    found = tally_sets(
        question,
        adjustment,
        screened.graphs,
        kept,
        _scope(screened.screen, question),
        local=screened.screen == "local",
    )
    return replace(
        found, graphs=screened.graphs, flaws=screened.flaws, screen=screened.screen
    )


def sets_or_none(screened: Screened, question: Question, adjustment: str) -> Array:
    """The sets alone, with no note and no error, for a side comparison."""
    if not len(screened.kept):
        return np.empty((0, screened.graphs.shape[1]), bool)
    return sets_of(screened, replace(question, notes=[]), adjustment).sets


def _nothing_kept(screened: Screened) -> NoGraphKept:
    counts = Counter(REASONS[code] for code in screened.flaws.tolist())
    reasons = ", ".join(f"{reason}: {count}" for reason, count in counts.most_common())
    advice = ["more runs", "another c_star or alpha", "more tiers"]
    if screened.screen != "local":
        advice.insert(0, "screen='auto' or 'local'")
    if REASONS[NOT_ADJACENT] in counts:
        advice.append("fewer required edges")
    return NoGraphKept(
        f"The {screened.screen!r} screen kept none of the {len(screened.flaws):,} runs "
        f"({reasons}). Try {', '.join(advice)}, or the Orders method.",
        counts,
    )
