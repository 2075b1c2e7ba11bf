"""Whether the compared groups have rows that are alike, and enough of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.types import Array
from pcbridge._data.columns import Column
from pcbridge._numerics.logistic import fit_logistic, probabilities
from pcbridge._question import Question

_EXTREME = 0.01
_RELATIVE = 0.2  # of a group's share, so that a rare exposure alone is no fault
_POOR = 0.02
_MOST_ROWS = 30_000  # that the check's model is fitted to
_VERY_FEW, _FEW = 10, 30
_ROWS_PER_COLUMN = 10


@dataclass(frozen=True)
class Overlap:
    """For the adjustment set, among those checked, in which overlap is worst."""

    unmatched: float  # the share of the population's rows with no counterpart
    sizes: tuple[int, ...]  # of the two compared groups
    effective_sizes: tuple[float, ...]  # Kish's, under inverse probability weights
    clipped: float  # the largest share of rows whose propensity the estimator clipped

    @property
    def poor(self) -> bool:
        return self.unmatched > _POOR

    def sentence(self) -> str:
        (a, b), (worth_a, worth_b) = self.sizes, self.effective_sizes
        matched = "Every row has a counterpart in the other group"
        if self.unmatched:
            matched = (
                f"{_percent(self.unmatched)} of the rows have no counterpart in the "
                "other group"
            )
        clipped = "Nothing was clipped."
        if self.clipped:
            clipped = (
                f"Propensities were clipped at 0.01 in up to {_percent(self.clipped)} "
                "of the rows."
            )
        return (
            f"{matched}, by propensity score. If the {a:,} unexposed and {b:,} exposed "
            "rows were weighted to be alike, their effective sample sizes would be "
            f"{worth_a:,.0f} and {worth_b:,.0f}. {clipped}"
        )


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 or not share else f"{100 * share:.2g}%"


def check_overlap(
    question: Question,
    levels: tuple[float, float] | None,
    among: str,
    sets: Array,
    clipped: float,
) -> Overlap | None:
    """Warn where overlap is poor under any of the sets. None without two groups."""
    table, x = question.table, question.exposure
    exposure, levels = table.columns[x], levels or table.two_values(x)
    if levels is None or not (exposure.labels or table.two_values(x)):
        return None
    groups = np.array([exposure.values == level for level in levels])
    _check_counts(question, groups)
    _check_levels(question, groups, sets.any(axis=0))
    weights = np.ones(table.n) if table.weights is None else table.weights
    shares, (design, owners) = groups @ weights / table.n, table.design_matrix()
    found, sizes = [], tuple(groups.sum(axis=1).tolist())
    for flags in np.unique(sets, axis=0):
        chances = _chances(design[:, flags[owners]], groups, weights)
        lacking = (
            chances < np.minimum(_EXTREME, _RELATIVE * shares)[:, None]
        ) & ~groups
        of_all = np.average(lacking.any(axis=0), weights=weights).item()
        of_exposed = np.average(lacking[0], weights=weights * groups[1]).item()
        balance = groups * weights / chances * (chances[1] if among == "exposed" else 1)
        worth = tuple((balance.sum(axis=1) ** 2 / (balance**2).sum(axis=1)).tolist())
        unmatched = of_exposed if among == "exposed" else of_all
        found.append((Overlap(unmatched, sizes, worth, clipped), of_exposed))
    overlap, of_exposed = max(
        found, key=lambda f: (f[0].unmatched, -min(f[0].effective_sizes))
    )
    if overlap.poor:
        advice = (
            "Consider restricting the data to the kinds of row that both groups have."
        )
        if among == "all" and of_exposed <= _POOR:
            advice = (
                "The exposed rows do have counterparts, so among='exposed' (--among "
                "exposed, with --estimator aipw, ipw or gformula) would help."
            )
        question.warn(
            f"Poor overlap: {overlap.sentence()} The estimate rests on extrapolation "
            f"or on a few rows, and the interval may well miss the effect. {advice}"
        )
    return overlap


def _chances(covariates: Array, groups: Array, weights: Array) -> Array:
    """Each row's chance of each of the two groups, by logistic regression."""
    codes = np.where(groups[0], 0, np.where(groups[1], 1, 2))
    features = np.column_stack([np.ones(len(codes)), covariates])
    steps = 1 + np.bincount(codes) // _MOST_ROWS
    rows = np.concatenate(
        [np.flatnonzero(codes == k)[::s] for k, s in enumerate(steps)]
    )
    scaled = weights[rows] * steps[codes[rows]]
    fit = fit_logistic(
        np.asfortranarray(features[rows]),
        codes[rows],
        len(steps),
        scaled,
        0.1,
        None,
        1e-3,
    )
    return probabilities(features, fit).T[:2].clip(1e-12)


def _label(column: Column, value: float) -> str:
    return repr(column.labels[int(value)]) if column.labels else f"{value:g}"


def _check_counts(question: Question, groups: Array) -> None:
    table, y = question.table, question.outcome
    exposure, outcome = table.columns[question.exposure], table.columns[y]
    clustered = (
        table.sampling is not None and table.sampling.design.clusters is not None
    )
    for group, kind in zip(groups, ("unexposed", "exposed")):
        count, level = (
            int(group.sum()),
            _label(exposure, exposure.values[group.argmax()]),
        )
        subject = "one row is" if count == 1 else f"{count} rows are"
        _few(question, count, f"Only {subject} {kind} ({exposure.name!r} is {level}).")
        if table.sampling and clustered:
            clusters = len(np.unique(table.sampling.clusters[group]))
            if clusters < min(_VERY_FEW, count):
                _few(
                    question,
                    clusters,
                    f"The {kind} rows come from only {clusters} of the clusters.",
                )
        for value in () if outcome.derived else table.two_values(y) or ():
            events = int((outcome.values[group] == value).sum())
            if events < _VERY_FEW <= count:
                _few(
                    question,
                    events,
                    f"The outcome is {_label(outcome, value)} in only {events} of the "
                    f"{kind} rows.",
                )


def check_group_sizes(question: Question, overlap: Overlap, sets: Array) -> None:
    """For estimators whose errors need many rows of each group for each column."""
    columns, rows = (
        int((sets @ np.diff(question.table.starts)).max()),
        min(overlap.sizes),
    )
    if rows < _ROWS_PER_COLUMN * columns:
        question.note(
            f"The smaller group has {rows} rows, for models with up to {columns} "
            "columns. With so few, this estimator's standard errors tend to be too "
            "small. Linear(errors='HC3'), or fewer columns, is safer."
        )


def check_events(question: Question) -> None:
    table, y = question.table, question.outcome
    outcome, follow_up = table.columns[y], question.stack.follow_up(y)
    if follow_up is not None:
        count, at = follow_up.events, follow_up.outcome.at
        _few(question, count, f"There are only {count} events by {at:g}.")
        return
    for value in table.two_values(y) or ():
        count = int((outcome.values == value).sum())
        text = f"The outcome is {_label(outcome, value)} in only {count} of the rows."
        _few(question, count, f"{text} That is very few events.")


def _few(question: Question, count: int, message: str) -> None:
    if count < _FEW:
        say = question.warn if count < _VERY_FEW else question.note
        say(
            f"{message} The interval relies on large samples, and may not hold its "
            "level."
        )


def _check_levels(question: Question, groups: Array, adjusted: Array) -> None:
    for v in np.flatnonzero(adjusted):
        column = question.table.columns[v]
        if not column.labels:
            continue
        codes, levels = column.values.astype(np.intp), len(column.labels)
        counts = np.array([np.bincount(codes, group, levels) for group in groups])
        for own, other, kind in ((1, 0, "exposed"), (0, 1, "unexposed")):
            alone = np.flatnonzero((counts[own] > 0) & (counts[other] == 0))
            if len(alone):
                question.note(
                    f"Only {kind} rows have {column.name!r} at "
                    f"{listed(column.labels[k] for k in alone)}, so the effect there "
                    "is an extrapolation. Consider merging levels."
                )
