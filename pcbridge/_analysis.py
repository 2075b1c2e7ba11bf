"""The one way through: table and knowledge, method, estimator, union, result."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from pcbridge._aggregation import aggregate
from pcbridge._checks import check_between, check_choice, count_jobs
from pcbridge._data.knowledge import Knowledge
from pcbridge._data.question import Question, pose
from pcbridge._data.table import Table, make_table
from pcbridge._errors import InputError
from pcbridge._estimators.base import Estimator, two_values
from pcbridge._estimators.linear import Linear
from pcbridge._files.tables import read_data
from pcbridge._methods.base import ADJUSTMENTS, Method, Plausible
from pcbridge._methods.resample import Resample
from pcbridge._result.provenance import describe, versions
from pcbridge._result.record import Record
from pcbridge._result.result import Result
from pcbridge._statistics.gcm import GCM
from pcbridge._types import Name


def estimate_effect(
    data: Any,
    exposure: Name,
    outcome: Name,
    *,
    knowledge: Knowledge | None = None,
    method: Method = Resample(),
    adjustment: str = "parents",
    estimator: Estimator = Linear(),
    level: float = 0.95,
    missing: str = "error",
    seed: int | None = None,
    n_jobs: int = 1,
    progress: bool = True,
) -> Result:
    """A confidence set for the effect of `exposure` on `outcome`, the graph unknown.

    Parameters
    ----------
    data
        A DataFrame, an array (its columns are 0, 1, ...), a `Covariance`, or a path
        for `read_data`. Every column takes part.
    exposure, outcome
        Column names.
    knowledge
        What came before what. By default the outcome is later than everything else.
    method
        `Resample` (the paper's), `Orders`, `Naive`, `Bootstrap`, `KnownGraph` or
        `NoDiscovery`.
    adjustment
        The exposure's ``"parents"``; those and all earlier tiers
        (``"parents+earlier"``); or the ``"optimal"`` set.
    estimator
        `Linear`, `GFormula`, `IPW` or `AIPW`.
    level
        The confidence level.
    missing
        ``"error"``, or ``"drop"`` to leave out incomplete rows.
    seed
        One seed gives one result, on either engine and for any `n_jobs`. If none is
        given, one is drawn and kept in the result.
    n_jobs
        The number of workers; -1 for every core.
    progress
        Whether long steps show a bar on a terminal or in a notebook.

    Raises
    ------
    InputError
        If the data, the question or a setting cannot be used.
    NoGraphKept
        If the screen discards every run.
    EngineError
        If R is asked for and is missing, or fails.

    Examples
    --------
    >>> import pcbridge as pb
    >>> sample = pb.simulate.draw(seed=1)
    >>> result = pb.estimate_effect(
    ...     sample.data, "X6", "X10", knowledge=sample.knowledge,
    ...     method=pb.Resample(engine="native"), seed=1,
    ... )
    >>> sample.effect in result
    True
    """
    knowledge = Knowledge() if knowledge is None else knowledge
    check_settings(method, adjustment, estimator, level, knowledge)
    table = as_table(data, missing)
    known = method._knowledge(knowledge, exposure, outcome)
    jobs = count_jobs(n_jobs)
    question = pose(table, exposure, outcome, known, level, seed, jobs, progress)
    fit = estimator._bind(question)

    plausible = method._plausible(question, adjustment)
    answer = aggregate(question, plausible, fit, method._spent(level))

    settings = {
        "method": method,
        "adjustment": adjustment,
        "estimator": estimator,
        "knowledge": knowledge,
        "missing": missing,
    }
    return Result(Record(**answer, **_facts(question, plausible, settings)))


def check_settings(
    method: Any, adjustment: Any, estimator: Any, level: Any, knowledge: Any
) -> None:
    for name, value, kind, example in (
        ("knowledge", knowledge, Knowledge, "pb.Knowledge(tiers=[...])"),
        ("method", method, Method, "pb.Resample() or pb.Orders()"),
        ("estimator", estimator, Estimator, "pb.Linear() or pb.AIPW()"),
    ):
        if not isinstance(value, kind):
            raise InputError(f"{name} must be like {example}, not {value!r}.")
    check_choice("adjustment", adjustment, ADJUSTMENTS)
    check_between("level (0.95 for 95%)", level, 0, 1)
    if method._spent(level) >= 1 - level - 1e-12:
        raise InputError(
            f"nu = {method._spent(level):g} leaves nothing of the error budget "
            f"1 - level = {1 - level:g}. Lower nu (--nu), say to {(1 - level) / 2:g}."
        )


def as_table(data: Any, missing: str) -> Table:
    check_choice("missing", missing, ("error", "drop"))
    if isinstance(data, Table):
        return data
    is_path = isinstance(data, (str, os.PathLike))
    return make_table(read_data(data) if is_path else data, missing)


def _facts(
    question: Question, plausible: Plausible, settings: dict[str, Any]
) -> dict[str, Any]:
    """The fields of a result that say what was asked and how it was answered."""
    names, estimator = question.table.names, settings["estimator"]
    test = getattr(settings["method"], "test", None)
    learners = isinstance(test, GCM) or not isinstance(estimator, Linear)
    no_graphs = np.empty((0, len(names), len(names)), np.int8)
    return {
        "exposure": names[question.exposure],
        "outcome": names[question.outcome],
        "variables": names,
        "tiers": tuple(question.constraints.tiers.tolist()),
        "n": question.table.n,
        "level": float(question.level),
        "contrast": estimator._contrast(question),
        "risk_difference": two_values(question, question.outcome) == (0, 1),
        "labels": tuple(
            question.table.labels.get(v, ())
            for v in (question.exposure, question.outcome)
        ),
        "marks": no_graphs if plausible.graphs is None else plausible.graphs,
        "flaws": np.empty(0, np.int64) if plausible.flaws is None else plausible.flaws,
        "c_star": plausible.c_star,
        "threshold": plausible.threshold,
        "screen": plausible.screen,
        "engine": plausible.engine,
        "seed": question.seed,
        "notes": tuple(question.notes),
        "settings": describe(settings),
        "versions": versions(plausible.engine, learners),
    }
