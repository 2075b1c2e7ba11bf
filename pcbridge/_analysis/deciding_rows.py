"""The warning that a few rows, or a detached group of values, decide the answer.

``_checks/outliers.py`` finds the suspects. Here the analysis's own estimator is fitted
without each, under one adjustment set and on the first table. No row is ever dropped
from the answer itself.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from pcbridge._analysis.plan import Plan
from pcbridge._checks.outliers import BARS, Estimates, Suspect, find_suspects, weight_of
from pcbridge._common.digits import written
from pcbridge._common.names import listed
from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._data.columns import Column, keep_rows
from pcbridge._data.curves import without_redundant_curves
from pcbridge._data.stack import Stack
from pcbridge._data.table import make_table, refuse_constant
from pcbridge._errors import InputError
from pcbridge._findings.finding import Finding, Findings, Remedy, warning
from pcbridge._inference.fits import Fits
from pcbridge._inference.union import as_effect, unite
from pcbridge._knowledge.knowledge import Knowledge
from pcbridge._question import Question, make_question

_MOST_REFITS = 3
_ROWS_LISTED = 6


def check_deciding_rows(plan: Plan, best: Flags) -> Findings:
    """Of an estimator of the user's own nothing is known, so it is not checked."""
    question = plan.fitter.question
    if not question.table.has_rows or plan.model.errors == "unknown":
        return ()
    block = question.table.blocks[question.exposure]
    at_levels = block.expand(np.array(plan.quantities.levels))
    changes = plan.quantities.contrasts @ at_levels
    if plan.quantities.is_per_unit:
        changes = changes[:, :1]
    (regressors,) = question.regressors(best[None])
    suspects = find_suspects(question, regressors, changes)
    if not suspects:
        return ()
    whole = _fit_without(plan, regressors, np.empty(0, int))
    for suspect in suspects[:_MOST_REFITS]:
        without = _fit_without(plan, regressors, suspect.rows)
        if whole and without and _decides(suspect, whole, without):
            return (_warning(plan, suspect, whole, without),)
    return ()


def _fit_without(plan: Plan, regressors: Flags, rows: Ints) -> Fits | None:
    """Added terms stay, unless the other rows cannot carry them."""
    question = plan.fitter.question
    is_kept = np.ones(question.table.n, bool)
    is_kept[rows] = False
    for last in dict.fromkeys([len(regressors), question.size]):
        with contextlib.suppress(InputError):
            part = _of_some_rows(question, np.flatnonzero(regressors[:last]), is_kept)
            fitter = plan.estimator.bind(part, plan.quantities)
            fits = fitter.effects(part.candidates[None])
            return fits if fits.is_finite.all() else None
    return None


def _of_some_rows(question: Question, covariates: Ints, rows: Flags) -> Question:
    """With only these covariates, and less any that is constant in these rows."""
    table = question.table
    asked = [question.exposure, question.outcome]
    columns = []
    blocks = []
    for variable in [*asked, *covariates]:
        column = keep_rows(table.columns[variable], np.flatnonzero(rows))
        if variable in asked and column.labels != table.columns[variable].labels:
            raise InputError(f"{column.name!r} has lost a level.")
        if variable in asked or np.ptp(column.values) > 0:
            columns.append(column)
            blocks.append(replace(table.blocks[variable], levels=len(column.labels)))
    sampling = None if table.sampling is None else table.sampling.of_rows(rows)
    weights = None if sampling is None else sampling.weights
    refuse_constant([column.name for column in columns if np.ptp(column.values) == 0])
    blocks = list(without_redundant_curves(columns, blocks, weights))
    follow_up = question.follow_up
    stack = Stack(
        tables=(make_table(columns, blocks, sampling),),
        follow_ups=((follow_up.of(rows),) if follow_up else (),),
    )
    exposure, outcome, *_ = stack.tables[0].names
    return make_question(
        stack,
        exposure,
        outcome,
        Knowledge(),
        running=replace(question.running, progress=False),
    )


def _decides(suspect: Suspect, whole: Fits, without: Fits) -> bool:
    """Each error is widened as its degrees of freedom would widen an interval."""
    bar = BARS[suspect.kind].errors

    def estimates(fits: Fits) -> Estimates:
        reach, _ = fits.reach(2 * ndtr(-bar))
        return Estimates(values=fits.values[0], errors=reach[0] / bar)

    return weight_of(suspect.kind, estimates(whole), estimates(without)) > 1


def _warning(plan: Plan, suspect: Suspect, whole: Fits, without: Fits) -> Finding:
    stack = plan.question.stack
    count = len(suspect.rows)
    places = suspect.rows if stack.rows is None else stack.rows[suspect.rows]
    numbers = listed((np.sort(places) + 1).tolist(), _ROWS_LISTED)
    if count == 1:
        seen = f"Row {numbers} alone decides the answer."
    else:
        seen = f"{count:,} of the rows decide the answer: rows {numbers}."
    remedies = [Remedy("Check them for errors")]
    if suspect.variable is not None:
        column = plan.question.table.columns[suspect.variable]
        own = column.values[suspect.rows]
        others = np.delete(column.values, suspect.rows)
        seen += (
            f" Column {column.name!r} falls into two groups of values: {_span(own)} "
            f"there, and {_span(others)} in the rest."
        )
        remedies = list(_remedies(column, own))
    seen += " Without them" if count > 1 else " Without it"
    if stack.is_imputed:
        seen += ", in the first imputed table,"
    seen += f" the estimate is {'; '.join(_compared(plan, whole, without))}."
    return warning(seen, *remedies)


def _span(values: Floats) -> str:
    low, high = (f"{end + 0.0:.6g}" for end in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


def _remedies(column: Column, values: Floats) -> Iterator[Remedy]:
    if len(values) > 1 and np.ptp(values) == 0:
        code = float(values[0])
        yield Remedy(
            "If that is a code for a missing value, say so",
            na_in=[column.name, int(code) if code.is_integer() else code],
        )
    yield Remedy("Check those values and their units, or leave the rows out", where=...)


def _compared(plan: Plan, whole: Fits, without: Fits) -> Iterator[str]:
    scale = plan.quantities.scale
    unions = unite(without, plan.structures.budget.unspent, scale)
    for united, before in zip(unions, as_effect(whole.values[0], scale)):
        estimate, low, high, before = (
            written(value, united.length, is_ratio=scale != "difference")
            for value in (*united.of_one_set, before)
        )
        yield f"{estimate} ({low} to {high}), and not {before}"
