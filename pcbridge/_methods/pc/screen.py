"""The screen: which runs' graphs are kept."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from pcbridge._common.threads import on_threads
from pcbridge._common.types import Array
from pcbridge._errors import NoGraphKept, TooLarge
from pcbridge._graphs.validity import REASONS, find_faults
from pcbridge._kernels.validity import CLASH, NOT_ADJACENT, VALID
from pcbridge._methods.evidence import Runs, runs_origin
from pcbridge._methods.interface import AdjustmentSets
from pcbridge._methods.pc.adjustment_sets import tally_sets
from pcbridge._question import Question

SCREENS = ("auto", "graph", "tier", "local")
ENOUGH = 5
_CHUNK = 2048


@dataclass(frozen=True, eq=False)
class Screened:
    """The runs' graphs, and what the screen named `screen` found wrong with each."""

    graphs: Array
    discard_reasons: Array
    screen: str
    valid: int  # the runs that the first screen kept
    change: str = ""  # how "auto" went on from the first screen, as a note
    read_as: Array | None = None  # the graphs that the sets come from, if they differ

    @property
    def kept(self) -> Array:
        return np.flatnonzero(self.discard_reasons == VALID)


def screen_graphs(graphs: Array, screen: str, question: Question) -> Screened:
    if screen == "auto":
        return _screen_automatically(graphs, question)
    if screen == "local":
        found = np.where((graphs[:, question.exposure] == 2).any(axis=1), CLASH, VALID)
    else:
        found = _faults(graphs, _scope(screen, question), question).copy()
    for a, b in np.argwhere(np.triu(question.constraints.adjacent)):
        absent = graphs[:, a, b] | graphs[:, b, a] == 0
        found[(found == VALID) & absent] = NOT_ADJACENT
    return Screened(graphs, found, screen, int((found == VALID).sum()))


def _faults(graphs: Array, scope: Array, question: Question) -> Array:
    def check() -> tuple[Array, Array]:
        if len(graphs) <= _CHUNK:
            return graphs, find_faults(graphs, scope)
        chunks, jobs = (
            np.array_split(graphs, len(graphs) // _CHUNK + 1),
            question.running.n_jobs,
        )
        return graphs, np.concatenate(
            on_threads(lambda c: find_faults(c, scope), chunks, jobs)
        )

    # The graphs are kept with their faults, so that their id is not used again.
    return question.shared.get(("faults", id(graphs), scope.tobytes()), check)[1]


def _screen_automatically(graphs: Array, question: Question) -> Screened:
    whole = screen_graphs(graphs, "graph", question)
    if whole.valid >= min(ENOUGH, len(graphs)):
        return whole
    local = screen_graphs(graphs, "local", question)
    if not local.valid:
        change = (
            "Every run had conflicting directions at the exposure, or lacked a "
            "required edge. So those edges were taken to be present and to point "
            "either way, which can only add adjustment sets and widen the interval."
        )
        return replace(
            read_leniently(graphs, question), valid=whole.valid, change=change
        )
    change = (
        "Only the edges at the exposure decide what is adjusted for, so each run was "
        "checked there and not in every part of its graph (the local screen). This is "
        "usual with real data, it keeps the paper's guarantee, and it needs no action."
    )
    return replace(local, valid=whole.valid, change=change)


def read_leniently(graphs: Array, question: Question) -> Screened:
    """Keep every run, with its clashes as undirected edges and required edges added."""
    known = question.constraints
    absent = known.adjacent & (graphs | graphs.transpose(0, 2, 1) == 0)
    mended = np.minimum(graphs, 1) | (absent & known.allowed)
    return Screened(graphs, np.full(len(graphs), VALID), "local", 0, read_as=mended)


def _scope(screen: str, question: Question) -> Array:
    tiers = question.constraints.tiers
    return (tiers == tiers[question.exposure]) | (screen != "tier")


def sets_of(screened: Screened, question: Question, adjustment: str) -> AdjustmentSets:
    """The adjustment sets of the kept runs."""
    kept, runs = screened.kept, len(screened.graphs)
    if not len(kept):
        raise _nothing_kept(screened)
    if screened.change:
        question.note(screened.change)
    if len(kept) < min(ENOUGH, runs):
        question.note(
            f"Only {len(kept)} of {runs:,} runs were kept, so the interval may be too "
            "short. Use more runs" + ", or screen='auto'" * (not screened.change) + "."
        )
    return tally_sets(
        question,
        adjustment,
        screened.graphs if screened.read_as is None else screened.read_as,
        kept,
        _scope(screened.screen, question),
        Runs(
            runs_origin(screened.screen, len(kept), runs),
            screened.graphs,
            screened.discard_reasons,
            screened.screen,
        ),
        local=screened.screen == "local",
    )


def sets_or_none(screened: Screened, question: Question, adjustment: str) -> Array:
    """The sets alone, with no note and no error, for a side comparison."""
    try:
        return sets_of(screened, replace(question, notes=[]), adjustment).sets
    except (NoGraphKept, TooLarge):
        return np.empty((0, screened.graphs.shape[1]), bool)


def _nothing_kept(screened: Screened) -> NoGraphKept:
    counts = Counter(REASONS[code] for code in screened.discard_reasons.tolist())
    reasons = ", ".join(f"{reason}: {count}" for reason, count in counts.most_common())
    runs = len(screened.graphs)
    advice = ["screen='auto' (--screen auto), which always answers"]
    advice += ["more runs"] * (runs > 1) + ["another c_star or alpha", "more tiers"]
    if REASONS[NOT_ADJACENT] in counts:
        advice.append("fewer required edges")
    which = f"none of the {runs:,} runs" if runs > 1 else "no graph"
    return NoGraphKept(
        f"The {screened.screen!r} screen kept {which} ({reasons}). Try "
        f"{'; '.join(advice)}; or the Orders method.",
        counts,
    )
