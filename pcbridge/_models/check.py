"""What the additive models of the outcome and of the exposure lack, if anything.

An estimate is biased by whatever both models lack. If some terms have the statistics
χ²_y and χ²_x in them, leaving those terms out of n rows moves the estimate by at most

    √(χ²_y · χ²_x / n)

standard errors. The check passes unless terms are found for which that is large. None
of this depends on the size of the effect.

Terms are sought first among the variables that are in every adjustment set, so that a
possible mediator cannot take their place. They are then sought among all candidates.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints, Name
from pcbridge._data.terms import (
    Indicator,
    Logarithm,
    Standardised,
    Term,
    terms_in_words,
)
from pcbridge._estimands.interface import Levels
from pcbridge._estimators.rows import scale_outcome
from pcbridge._findings.finding import Finding, Remedy, note, warning
from pcbridge._models.search import SearchRows, TermSearch
from pcbridge._models.working import Response, Stratum
from pcbridge._numerics.least_squares import invert_information
from pcbridge._numerics.splines import natural_terms
from pcbridge._question import Question

_MATERIAL_SHIFT = 0.35  # standard errors, which cost a 95% interval 1.4 points
_UNSEEN = 4.0  # a χ² that chance may hide in either model
# The most rows that are checked. What they hide in a million rows moves an estimate by
# about a quarter of a standard error; and for a warning, by about one in any table.
_ROWS_TO_MEND = 100_000
_TO_WARN_PER_ROOT = 30  # of the number of rows
_FEWEST_TO_WARN = 5000
_SCREENED_SHARE = 0.6

_LEAST_SHARE_COMPLETE = 0.5  # of the rows, for a variable's gaps to be left out
_ROWS_PER_COLUMN = 4  # of a working model, without which it is not checked
_ROWS_PER_COLUMN_BY_GROUP = 15
_ROWS_PER_TERM = 12
_MOST_TERMS = 160
_MOST_COVARIATES = 60
_FEWEST_AT_A_LEVEL = 10
_SKEWED = 1.5
_HEAP = 0.03  # the share of the rows at one value, for it to have a step of its own
_HEAP_OVER_USUAL = 3  # times the rows of its median value
_ROWS_TO_SEE_A_HEAP = 2000
_LEAST_NEW_SHARE = 1e-5  # of a term's variance
_COST_OF_BUMPS = 1.5  # the factor by which they may raise that variance
_LEAST_SLACK = 0.01  # 1 − h
_TINY = 1e-300
_EXPOSURE_KNOTS = (0.05, 0.275, 0.5, 0.725, 0.95)  # quantiles


@dataclass(frozen=True, kw_only=True)
class ModelCheck:
    was_made: bool = False  # it needs covariates, and enough rows
    terms: tuple[Term, ...] = ()  # none if the check passes
    is_unfinished: bool = False  # whether a misfit was seen that they do not mend

    def in_the_methods(self, names: Sequence[Name]) -> str:
        """Sentences for a paper, in which the variables have these names."""
        tests = (
            "Score tests in additive models of the outcome and of the exposure, by a "
            "rule that does not see the effect,"
        )
        if self.terms:
            return (
                f"{tests} called for terms that allow for "
                f"{terms_in_words(self.terms, names)}. Each was added under every set "
                "that held its variables."
            )
        if self.was_made and not self.is_unfinished:
            return f"{tests} called for no further terms."
        return ""

    def findings(self, question: Question) -> Iterator[Finding]:
        """For an analysis that adds the terms."""
        if self.terms:
            yield note(
                "The additive models did not fit, so terms were added for "
                f"{terms_in_words(self.terms, question.table.names)}."
            )
        if self.is_unfinished:
            yield warning(
                "The models of the exposure and the outcome need more terms than these "
                "rows can carry. The interval may be biased.",
                Remedy(
                    "Add what you know of their shape as columns, or compare with "
                    "flexible learners",
                    estimator="aipw",
                ),
            )


def check_models(
    question: Question,
    levels: Levels,
    rows_of_model: float,
    to_warn: bool,
    earlier: ModelCheck,
) -> ModelCheck:
    """`rows_of_model` is what the outcome model's rows are worth.

    The terms of an `earlier` check, about another cause, are kept.
    A check that is only `to_warn` of a whole standard error need not look as closely.
    """
    most_rows = _ROWS_TO_MEND
    if to_warn:
        most_rows = max(_FEWEST_TO_WARN, int(_TO_WARN_PER_ROOT * question.table.n**0.5))
    candidates = question.candidates
    candidates &= ~np.array([column.derived for column in question.table.columns])
    in_every_set = candidates & question.constraints.earlier_tiers(question.exposure)
    sample = _CheckedRows(question, levels, candidates, most_rows)
    room = min(int(rows_of_model / _ROWS_PER_TERM), _MOST_TERMS, question.table.room)

    given = tuple(t for t in earlier.terms if candidates[list(t.variables)].all())
    check = replace(earlier, terms=given)
    stages = (
        [candidates]
        if (in_every_set == candidates).all()
        else [in_every_set, candidates]
    )
    for variables in stages:
        rows = sample.for_the_search(variables)
        if rows is None:
            continue
        search = TermSearch(rows, given=check.terms, room=room - len(check.terms))
        search.run(screened_share=1.0 if to_warn else _SCREENED_SHARE)
        check = replace(check, was_made=True)
        if search.is_unfinished or _could_matter(search, sample):
            tested = (*check.terms, *search.found)
            check = replace(
                check,
                terms=(*tested, *_affordable_bumps(search, sample, tested, variables)),
                is_unfinished=check.is_unfinished or search.is_unfinished,
            )
    added = tuple(term for term in check.terms if term not in earlier.terms)
    if not added:
        return replace(check, terms=earlier.terms)
    independent = sample.independent((*earlier.terms, *added), of=candidates)
    distinct = tuple(term for term in independent if term in added)
    # The covariates may decide the exposure, or a later column may be such a term.
    everything = np.ones(question.size, bool)
    usable = sample.independent((*earlier.terms, *distinct), of=everything)
    kept = tuple(term for term in usable if term in distinct)
    return replace(
        check,
        terms=(*earlier.terms, *kept),
        is_unfinished=check.is_unfinished or kept != distinct,
    )


def _affordable_bumps(
    search: TermSearch, sample: _CheckedRows, tested: Sequence[Term], variables: Flags
) -> list[Term]:
    """They are untested, so they are thinned if a group's model must extrapolate."""
    bumps = search.bumps(_MOST_TERMS)
    if bumps:
        most = _COST_OF_BUMPS * sample.variance(tested, variables)
    while bumps and sample.variance([*tested, *bumps], variables) > most:
        bumps = search.bumps(len(bumps) // 2)
    return bumps


def _could_matter(search: TermSearch, sample: _CheckedRows) -> bool:
    if not search.found:
        return False
    of_outcome, *of_exposure = search.statistics()
    product = (of_outcome + _UNSEEN) * (max(of_exposure) + _UNSEEN)
    # In all the rows, each χ² would be larger in proportion.
    return math.sqrt(product * sample.all_rows) / sample.size > _MATERIAL_SHIFT


class _CheckedRows:
    """Those of the compared levels, without gaps; of many, evenly spaced ones."""

    def __init__(
        self, question: Question, levels: Levels, candidates: Flags, most_rows: int
    ) -> None:
        table = question.table
        self._question = question
        self._levels = levels if table.has_groups(question.exposure) else ()
        is_used = np.ones(table.n, bool)
        if self._levels:
            is_used = np.isin(question.exposure_column.values, levels)
        self.all_rows = int(is_used.sum())
        is_used, self._is_too_gappy = _without_gaps(question, candidates, is_used)
        used = np.flatnonzero(is_used)
        self._rows = used[:: math.ceil(len(used) / most_rows)]
        self.size = len(self._rows)
        self._values = [column.values[self._rows] for column in table.columns]
        weights = table.row_weights[self._rows]
        self._weights = weights / weights.mean()

    def for_the_search(self, variables: Flags) -> SearchRows | None:
        """None if there is nothing to make terms of, or the rows are too few."""
        table = self._question.table
        width = 1 + int(table.widths @ variables)
        if not variables.any() or self.size < _ROWS_PER_COLUMN * width:
            return None
        columns, is_straight = self._additive_columns(variables)
        responses = [self._outcome(columns, is_straight), *self._exposure(columns)]
        covariates = self._covariates(variables & ~self._is_too_gappy)
        if not covariates:
            return None
        clusters = None
        if table.clusters is not None:
            clusters = np.flatnonzero(np.diff(table.clusters[self._rows], prepend=-1))
        return SearchRows(
            values_of=self._values.__getitem__,
            responses=responses,
            covariates=covariates,
            clusters=clusters,
            size=self.size,
        )

    def independent(self, terms: Sequence[Term], of: Flags) -> tuple[Term, ...]:
        """The terms that are no mixture of these variables and of earlier terms."""
        if not terms:
            return ()
        columns, _ = self._additive_columns(of)
        left = np.empty((len(terms), self.size))
        least = np.full(len(terms), np.inf)
        of_columns = invert_information(columns.T @ columns)
        for k, term in enumerate(terms):  # one at a time, to spare memory
            values = term.values(self._values.__getitem__)
            left[k] = values - columns @ (of_columns @ (values @ columns))
            if np.ptp(values) > 0:
                least[k] = _LEAST_NEW_SHARE * self.size * values.var() + _TINY
        products = left @ left.T
        kept = []
        for k, term in enumerate(terms):
            if products[k, k] > least[k]:
                kept.append(term)
                products -= np.outer(products[k], products[k]) / products[k, k]
        return tuple(kept)

    def variance(self, terms: Sequence[Term], variables: Flags) -> float:
        """HC3's, of the groups' adjusted means, if every residual were 1."""
        if not self._levels:
            return 0.0
        columns, _ = self._additive_columns(variables)
        values = [term.values(self._values.__getitem__) for term in terms]
        design = np.column_stack([columns, *values])
        variance = 0.0
        for level in self._levels:
            own = design[self._values[self._question.exposure] == level]
            loadings = own @ invert_information(own.T @ own)
            slack = 1 - np.einsum("ij,ij->i", loadings, own)
            parts = loadings @ design.mean(axis=0) / slack.clip(_LEAST_SLACK)
            variance += parts @ parts
        return variance

    def _additive_columns(self, variables: Flags) -> tuple[Floats, Flags]:
        """Rows × the constant and the design columns; and which are not curves."""
        table = self._question.table
        expanded = [
            table.blocks[v].expand(self._values[v]) for v in np.flatnonzero(variables)
        ]
        columns = np.hstack([np.ones((self.size, 1)), *expanded])
        is_own = variables[table.owners]
        columns[:, 1:] -= columns[:, 1:].mean(axis=0)
        columns[:, 1:] /= table.scales[is_own]
        return columns, np.append(True, table.is_straight[is_own])

    def _stratum(self, rows: Ints | slice, y: Floats, columns: Floats) -> Stratum:
        return Stratum(
            rows=rows, y=y[rows], weights=self._weights[rows], columns=columns[rows]
        )

    def _outcome(self, columns: Floats, is_straight: Flags) -> Response:
        """Each group has its own model if it can, or else its own slopes if it can."""
        question = self._question
        outcome = scale_outcome(question.table, question.outcome, question.follow_up)
        y = outcome.y[self._rows]
        if outcome.ceiling is not None:
            # Past 0 or 1, a term for a few rows would have no finite coefficient.
            y = ((outcome.origin + outcome.unit * y) / outcome.ceiling).clip(0, 1)
        is_bounded = outcome.is_binary or outcome.ceiling is not None
        x = self._values[question.exposure]
        groups = [np.flatnonzero(x == level) for level in self._levels]
        fewest: float = min(map(len, groups), default=0)
        if is_bounded:
            risk = float(y.mean())
            fewest *= min(risk, 1 - risk)

        if fewest >= _ROWS_PER_COLUMN_BY_GROUP * columns.shape[1]:
            strata = [self._stratum(rows, y, columns) for rows in groups]
            return Response(strata=strata, is_bounded=is_bounded)
        if not groups:
            of_exposure = [_curve_of(x)]
        else:
            has_slopes = fewest >= _ROWS_PER_COLUMN * is_straight.sum()
            modifiers = columns[:, is_straight] if has_slopes else columns[:, :1]
            of_exposure = [(x == a)[:, None] * modifiers for a in self._levels[1:]]
        together = self._stratum(slice(None), y, np.hstack([columns, *of_exposure]))
        places = np.arange(columns.shape[1], together.columns.shape[1])
        together = replace(together, of_exposure=places)
        return Response(strata=[together], is_bounded=is_bounded)

    def _exposure(self, columns: Floats) -> Iterator[Response]:
        """Of a category, each later level against the first."""
        x = self._values[self._question.exposure]
        if not self._levels:
            stratum = self._stratum(slice(None), (x - x.mean()) / x.std(), columns)
            yield Response(strata=[stratum], is_bounded=False)
        for level in self._levels[1:]:
            rows: Ints | slice = slice(None)
            if len(self._levels) > 2:
                rows = np.flatnonzero(np.isin(x, [self._levels[0], level]))
            stratum = self._stratum(rows, (x == level).astype(float), columns)
            yield Response(strata=[stratum], is_bounded=True)

    def _covariates(self, variables: Flags) -> list[Term]:
        """By how closely each variable goes with the exposure and the outcome."""
        question = self._question
        table = question.table
        asked = np.isin(table.owners, [question.exposure, question.outcome])
        of_columns = (table.correlation[asked] ** 2).sum(axis=0)
        relevance = np.maximum.reduceat(of_columns, table.starts[:-1])
        ranked = [
            v for v in np.argsort(-relevance, kind="stable").tolist() if variables[v]
        ]
        terms = (
            term
            for v in ranked
            for term in _as_terms(v, self._values[v], table.has_groups(v))
        )
        return list(itertools.islice(terms, _MOST_COVARIATES))


def _without_gaps(
    question: Question, candidates: Flags, rows: Flags
) -> tuple[Flags, Flags]:
    """The complete ones of these rows; and the variables that would cost too many.

    The draft's imputations hold no terms, and would blur them. A variable with too many
    gaps keeps those imputations, but has no part in a term.
    """
    gaps = dict(question.stack.gaps)
    is_too_gappy = np.zeros(question.size, bool)
    if not gaps:
        return rows, is_too_gappy
    names = question.table.names
    observed = {column.name: column for column in question.stack.observed}
    in_models = [question.exposure, question.outcome, *np.flatnonzero(candidates)]
    fewest = _LEAST_SHARE_COMPLETE * rows.sum()
    for variable in sorted(in_models, key=lambda v: gaps.get(names[v], 0)):
        complete = rows & ~np.isnan(observed[names[variable]].values)
        if complete.sum() >= fewest:
            rows = complete
        else:
            is_too_gappy[variable] = True
    return rows, is_too_gappy


def _curve_of(x: Floats) -> Floats:
    """Rows × a numeric exposure, and then the terms of a spline in it."""
    standardised = (x - x.mean()) / x.std()
    knots = np.unique(np.quantile(standardised, _EXPOSURE_KNOTS))
    if len(knots) <= 2:
        return np.column_stack([standardised, standardised**2])
    return np.column_stack([standardised, natural_terms(standardised, knots)])


def _as_terms(variable: int, values: Floats, has_groups: bool) -> Iterator[Term]:
    """Its levels; or its logarithm if it is skewed, itself, and any heaped values."""
    if has_groups:
        levels, counts = np.unique(values, return_counts=True)
        is_common = np.minimum(counts, len(values) - counts) >= _FEWEST_AT_A_LEVEL
        common = levels[is_common].tolist()
        for level in common[1:] if len(levels) == 2 else common:
            yield Indicator(variable, level)
        return
    if np.ptp(values) == 0:
        return
    itself = Standardised(variable, float(values.mean()), float(values.std()))
    z = itself.values(lambda _: values)
    skewness = float((z * z) @ z) / len(z)
    if abs(skewness) > _SKEWED:
        yield _logarithm(variable, values, is_bunched_below=skewness > 0)
    yield itself
    some = values[:: 1 + len(values) // _ROWS_TO_SEE_A_HEAP]
    distinct, counts = np.unique(some, return_counts=True)
    usual = _HEAP_OVER_USUAL * np.median(counts)
    for place in sorted({0, int(counts.argmax()), len(counts) - 1}):
        if counts[place] >= max(_HEAP * len(some), _FEWEST_AT_A_LEVEL, usual):
            yield Indicator(variable, float(distinct[place]))


def _logarithm(variable: int, values: Floats, is_bunched_below: bool) -> Logarithm:
    """It is measured from 0 if the values start near that, and else from their end."""
    origin = float(values.min() if is_bunched_below else values.max())
    if is_bunched_below and 0 < origin < np.median(values) - origin:
        origin = 0.0
    distances = np.abs(values - origin)
    floor = float(distances[distances > 0].min()) / 2
    plain = Logarithm(variable, origin=origin, floor=floor)
    logarithms = plain.values(lambda _: values)
    return replace(
        plain, centre=float(logarithms.mean()), scale=float(logarithms.std())
    )
