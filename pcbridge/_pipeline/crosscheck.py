"""One analysis three times: through tpc, natively, and in R alone."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pcbridge._bridge.startup import run_rscript
from pcbridge._common.notices import announce
from pcbridge._common.running import Running
from pcbridge._common.types import Array, Name
from pcbridge._errors import InputError, TooLarge
from pcbridge._findings.finding import Remedy, note
from pcbridge._methods.resample import Resample
from pcbridge._numerics.intervals import Intervals, union
from pcbridge._pipeline.plan import load_stack, plan_one
from pcbridge._pipeline.run import Settings
from pcbridge._question import Question
from pcbridge._result.record import Record

TOLERANCE = 1e-8
_MOST_DAGS = 50_000  # for pdag2allDags, which lists them all


@dataclass(frozen=True, eq=False)
class Answer:
    """What is compared. Sets are column numbers, from 1, joined by commas."""

    graphs: Array
    kept: list[int]
    fits: dict[str, tuple[float, ...]]  # estimate, standard error, DAGs
    intervals: Intervals


class Finding(NamedTuple):
    what: str
    same: bool
    detail: str


def crosscheck(
    data: Any, exposure: Name, outcome: Name, settings: Settings, running: Running
) -> tuple[Record, dict[str, list[Finding]]]:
    """The result through tpc, and how the two other routes compare with it."""
    stack = load_stack(data, [exposure], [outcome], settings, running)
    table, user = stack.tables[0], "The check against R alone"
    table.require_rows(user)
    stack.refuse_imputations(
        user, Remedy("Check one of them, or drop rows", missing="drop")
    )
    if (
        table.blocks[table.names.index(exposure)].levels > 2
        or exposure in stack.named_splines
    ):
        raise InputError(f"{user} cannot take an exposure that needs a contrast.")
    assert isinstance(settings.method, Resample)
    natively, with_tpc = (
        plan_one(stack, exposure, outcome, replace(settings, method=method), running)
        for method in (replace(settings.method, engine=e) for e in ("native", "tpc"))
    )
    native = natively.run()
    dags = native.answer.columns["n_dags"].sum()
    if native.runs.screen != "local" and not dags <= _MOST_DAGS:
        raise TooLarge(
            f"The kept graphs stand for over {_MOST_DAGS:,} DAGs, too many for R to "
            "list. Check with fewer runs, or with --screen local."
        )
    result = with_tpc.run()
    announce(note("Repeating the analysis in R alone, which takes longer."))
    alone = in_r_alone(
        with_tpc.question, result.provenance.settings, result.runs.c_star
    )
    ours = answer_of(result)
    others = {"R alone": alone, "native engine": answer_of(native)}
    return result, {name: compare(ours, other) for name, other in others.items()}


def answer_of(result: Record) -> Answer:
    answer, runs = result.answer, result.runs
    columns = [answer.columns[name] for name in ("estimate", "std_error", "n_dags")]
    return Answer(
        runs.graphs,
        np.flatnonzero(runs.kept).tolist(),
        dict(zip(map(_numbers, answer.sets), zip(*columns))),
        answer.intervals,
    )


def _joined(items: Iterable[Any]) -> str:
    return ",".join(map(str, items))


def _numbers(flags: Array) -> str:
    return _joined(np.flatnonzero(flags) + 1)


def in_r_alone(question: Question, settings: Any, c_star: float | None) -> Answer:
    """R gets the numbers and the settings: no name, no statistic and no draw."""
    known, size = question.constraints, len(question.table.names)
    blocks = question.table.blocks
    shared = "runs nu max_neighbours draws truncate rule max_conditioning screen"
    arguments = {
        **{name: settings["method"][name] for name in shared.split()},
        "c_star": c_star,
        "adjustment": settings["adjustment"],
        "level": question.level,
        "seed": question.running.seed,
        "exposure": question.exposure + 1,
        "outcome": question.outcome + 1,
        "tiers": _joined(known.tiers + 1),
        "forbidden": _joined(np.argwhere(known.forbidden).ravel() + 1),
        "adjacent": _joined(np.argwhere(known.adjacent).ravel() + 1),
        "context_all": _numbers(known.context_all),
        "context_tier": _numbers(known.context_tier),
        "categorical": _numbers(np.array([block.levels > 0 for block in blocks])),
        "splines": _numbers(np.array([bool(block.knots) for block in blocks])),
    }
    with tempfile.TemporaryDirectory() as name:
        folder, values = (
            Path(name),
            np.array([c.values for c in question.table.columns]).T,
        )
        header = _joined(f"v{number + 1}" for number in range(size))
        # Centring changes no estimate, and keeps lm from mistaking a far offset.
        centred = values - values.mean(axis=0)
        np.savetxt(folder / "data", centred, "%.17g", ",", header=header, comments="")
        arguments.update(data=folder / "data", out=folder)
        given = (
            f"{key}={value}" for key, value in arguments.items() if value is not None
        )
        run_rscript("crosscheck.R", *given)
        digits = "".join((folder / "graphs.txt").read_text().split())
        kept = [int(run) - 1 for run in (folder / "kept.txt").read_text().split()]
        fits = pd.read_csv(
            folder / "estimates.tsv", sep="\t", dtype={"set": str}, na_filter=False
        )
    return Answer(
        np.array(list(digits), np.int8).reshape(-1, size, size),
        kept,
        dict(
            zip(fits["set"], zip(fits["estimate"], fits["std_error"], fits["n_dags"]))
        ),
        union(fits["lower"].to_numpy(), fits["upper"].to_numpy()),
    )


def compare(ours: Answer, other: Answer) -> list[Finding]:
    unequal = np.flatnonzero((ours.graphs != other.graphs).any(axis=(1, 2))).tolist()
    common = [key for key in ours.fits if key in other.fits]
    first, second = (
        np.array([answer.fits[key] for key in common]).reshape(-1, 3)
        for answer in (ours, other)
    )
    odd_sets = sorted(set(ours.fits) ^ set(other.fits))
    odd_sets += [key for key, a, b in zip(common, first, second) if a[2] != b[2]]
    gaps = np.abs(first - second)[:, :2] / np.abs(first[:, :2]).max(axis=1)[:, None]
    ends = np.inf
    if len(ours.intervals) == len(other.intervals):
        shifts = np.abs(np.subtract(ours.intervals, other.intervals))
        ends = shifts.max() / np.abs(ours.intervals).max()
    return [
        _listing("graphs", len(ours.graphs), "runs, from 0", unequal),
        _listing(
            "kept runs", len(ours.kept), "runs, from 0", {*ours.kept} ^ {*other.kept}
        ),
        _listing("sets and their DAGs", len(ours.fits), "sets, by column", odd_sets),
        _measured("estimates and errors", gaps.max() if common else np.inf),
        _measured("interval", ends),
    ]


def _listing(what: str, count: int, unit: str, odd: Iterable[Any]) -> Finding:
    odd = sorted(odd)
    detail = f"{len(odd)} {unit}: {odd[:10]}" if odd else f"all {count}"
    return Finding(what, not odd, detail)


def _measured(what: str, gap: float) -> Finding:
    return Finding(what, bool(gap <= TOLERANCE), f"largest relative gap {gap:.1e}")
