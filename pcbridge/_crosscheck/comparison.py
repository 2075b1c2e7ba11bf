"""What is compared between two routes, and how."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Marks
from pcbridge._numerics.intervals import Intervals
from pcbridge._result.record import Record

_TOLERANCE = 1e-8  # relative
_MOST_LISTED = 10


class SetFit(NamedTuple):
    estimate: float
    std_error: float
    n_dags: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Answer:
    graphs: Marks
    kept: list[int]  # runs, from 0
    fits: dict[str, SetFit]  # by the set's `column_numbers`
    intervals: Intervals


class Comparison(NamedTuple):
    what: str
    same: bool
    detail: str


def column_numbers(flags: Flags) -> str:
    """From 1, and joined by commas, as R takes and gives them."""
    return ",".join(map(str, np.flatnonzero(flags) + 1))


def answer_of(record: Record) -> Answer:
    columns = record.answer.columns
    fits = map(SetFit, columns["estimate"], columns["std_error"], columns["n_dags"])
    return Answer(
        graphs=record.runs.graphs,
        kept=np.flatnonzero(record.runs.is_kept).tolist(),
        fits=dict(zip(map(column_numbers, record.answer.sets), fits)),
        intervals=record.answer.intervals,
    )


def compare(ours: Answer, other: Answer) -> list[Comparison]:
    unequal_graphs = np.flatnonzero((ours.graphs != other.graphs).any(axis=(1, 2)))
    kept_by_one = set(ours.kept) ^ set(other.kept)
    common_sets = ours.fits.keys() & other.fits.keys()
    unequal_sets = ours.fits.keys() ^ other.fits.keys()
    unequal_sets |= {
        s for s in common_sets if ours.fits[s].n_dags != other.fits[s].n_dags
    }
    gaps_in_fits = [_gap_in_fit(ours.fits[s], other.fits[s]) for s in common_sets]
    return [
        _listing("graphs", len(ours.graphs), "runs, from 0", unequal_graphs.tolist()),
        _listing("kept runs", len(ours.kept), "runs, from 0", kept_by_one),
        _listing(
            "sets and their DAGs", len(ours.fits), "sets, by column", unequal_sets
        ),
        _measured("estimates and errors", np.max(gaps_in_fits or np.inf)),
        _measured("interval", _gap_in_ends(ours.intervals, other.intervals)),
    ]


def _gap_in_fit(ours: SetFit, other: SetFit) -> float:
    gaps = [ours.estimate - other.estimate, ours.std_error - other.std_error]
    return np.abs(gaps).max() / max(abs(ours.estimate), ours.std_error)


def _gap_in_ends(ours: Intervals, other: Intervals) -> float:
    if len(ours) != len(other):
        return np.inf
    return np.abs(np.subtract(ours, other)).max() / np.abs(ours).max()


def _listing(
    what: str, count: int, unit: str, unequal: Iterable[int] | Iterable[str]
) -> Comparison:
    odd = sorted(unequal)
    detail = f"{len(odd)} {unit}: {odd[:_MOST_LISTED]}" if odd else f"all {count}"
    return Comparison(what=what, same=not odd, detail=detail)


def _measured(what: str, gap: float) -> Comparison:
    return Comparison(
        what=what,
        same=bool(gap <= _TOLERANCE),
        detail=f"largest relative gap {gap:.1e}",
    )
