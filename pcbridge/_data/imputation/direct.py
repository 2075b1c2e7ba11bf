"""Drawing a column from its regression on the others, fitted to its observed values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pcbridge._common.types import Ints
from pcbridge._data.imputation.draws import draw_in_proportion
from pcbridge._data.imputation.filling import Filling
from pcbridge._data.imputation.follow_up import FollowUpModel, StatusModel
from pcbridge._data.imputation.matching import Groups, draw_by_matching
from pcbridge._data.imputation.targets import IncompleteColumn


def redraw_column(filling: Filling, variable: int) -> None:
    target = filling.problem.targets[variable]
    terms = filling.problem.regressions[variable]
    regression = filling.regression(target, terms, target.observed, target.missing)
    if target.is_categorical:
        chances = filling.chances(target, terms, regression)
        places = draw_in_proportion(chances, filling.rng)
    else:
        groups = _groups(filling, target, target.observed, target.missing)
        places = draw_by_matching(regression, target.support, filling.rng, groups)
    filling.fill(target, places)


def _groups(
    filling: Filling, target: IncompleteColumn, fitted: Ints, drawn: Ints
) -> Groups | None:
    """The exposure's, if it has groups and the target is the outcome."""
    joint = filling.problem.joint
    if (
        joint is None
        or target.of_clusters
        or target.variable not in joint.roles.outcome
    ):
        return None
    if not filling.problem.predictors.codings[joint.roles.exposure].is_categorical:
        return None
    exposure = filling.values(joint.roles.exposure)
    return Groups(at_observed=exposure[fitted], at_missing=exposure[drawn])


def redraw_follow_up(filling: Filling, model: FollowUpModel) -> None:
    """See ``follow_up.py``."""
    targets = filling.problem.targets
    if model.of_status is not None:
        _redraw_status(filling, targets[model.event], model.of_status)
    if model.of_time:
        _redraw_time(filling, targets[model.time], model)


def _redraw_status(
    filling: Filling, target: IncompleteColumn, model: StatusModel
) -> None:
    chances = np.empty((len(target.missing), len(target.support)))
    has_time = model.has_time[target.missing]
    if has_time.any():
        fitted = target.observed[model.has_time[target.observed]]
        drawn = target.missing[has_time]
        regression = filling.regression(target, model.with_time, fitted, drawn)
        regression = replace(
            regression,
            at_observed=np.hstack([regression.at_observed, model.of_time[fitted]]),
            at_missing=np.hstack([regression.at_missing, model.of_time[drawn]]),
        )
        chances[has_time] = filling.chances(target, model.with_time, regression)
    if not has_time.all():
        terms = model.without_time
        # The rows with only a time count too, by their latest draws.
        fitted = np.union1d(target.observed, target.missing[has_time])
        regression = filling.regression(
            target, terms, fitted, target.missing[~has_time]
        )
        chances[~has_time] = filling.chances(target, terms, regression)
    filling.fill(target, draw_in_proportion(chances, filling.rng))


def _redraw_time(
    filling: Filling, target: IncompleteColumn, model: FollowUpModel
) -> None:
    statuses = filling.values(model.event)
    places = np.empty(len(target.missing), np.int64)
    for status, terms in model.of_time.items():
        is_drawn = statuses[target.missing] == status
        if not is_drawn.any():
            continue
        is_fitted = statuses[target.observed] == status
        fitted = target.observed[is_fitted]
        drawn = target.missing[is_drawn]
        possible = np.unique(target.places[is_fitted])
        # A time with only two values is still drawn as a number.
        possible = possible[np.argsort(target.support[possible])]
        as_number = replace(target, is_categorical=False)
        among_possible = draw_by_matching(
            filling.regression(as_number, terms, fitted, drawn),
            target.support[possible],
            filling.rng,
            _groups(filling, target, fitted, drawn),
        )
        places[is_drawn] = possible[among_possible]
    filling.fill(target, places)
