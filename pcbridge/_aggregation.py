"""Step 2 of the paper: from plausible sets to one confidence set."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtri

from pcbridge._data.question import Question
from pcbridge._errors import InputError
from pcbridge._estimators.base import Fit
from pcbridge._kernels.bits import pack
from pcbridge._methods.base import Plausible
from pcbridge._result.union import Intervals, total_length, union
from pcbridge._types import Array, Name


def aggregate(
    question: Question, plausible: Plausible, fit: Fit, spent: float
) -> dict[str, Any]:
    """The fields of a result that come from the estimates."""
    size, level = len(question.table.names), question.level
    naive = np.empty((0, size), bool) if plausible.naive is None else plausible.naive
    grid = [sets for _, _, sets in plausible.grid.values()]
    main, plain, *others = _fit_once(fit, [plausible.sets, naive, *grid])
    z = -ndtri((1 - level - spent) / 2)
    lower, upper = _ends(main, z if plausible.reach is None else z * plausible.reach)
    columns = {
        "estimate": main[:, 0],
        "std_error": main[:, 1],
        "lower": lower,
        "upper": upper,
        "n_dags": np.full(len(main), np.nan),
        **plausible.columns,
    }
    order, intervals = np.argsort(main[:, 0], kind="stable"), union(lower, upper)
    return {
        "intervals": intervals,
        "naive": union(*_ends(plain, -ndtri((1 - level) / 2))),
        "sets": plausible.sets[order],
        "columns": {name: values[order] for name, values in columns.items()},
        "hint_rows": _hints(question, plausible, lower, upper, intervals),
        "tuning_rows": tuple(
            (float(c_star), kept, screen, union(*_ends(fits, z)))
            for (c_star, (kept, screen, _)), fits in zip(plausible.grid.items(), others)
        ),
    }


def _fit_once(fit: Fit, groups: list[Array]) -> list[Array]:
    """Each group's estimates, with a set that is in several fitted only once."""
    sets = np.concatenate(groups)
    packed = pack(sets)
    keys = packed if packed.shape[1] == 1 else packed.view(f"V{8 * packed.shape[1]}")
    _, first, inverse = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    fits = fit(sets[first])
    if not np.isfinite(fits).all():
        raise InputError(
            "The estimator gave an estimate or a standard error that is not finite. "
            "Check its learners, and the data for extreme values."
        )
    return np.split(fits[inverse], np.cumsum([len(group) for group in groups[:-1]]))


def _ends(fits: Array, z: Array | float) -> tuple[Array, Array]:
    return fits[:, 0] - z * fits[:, 1], fits[:, 0] + z * fits[:, 1]


def _hints(
    question: Question,
    plausible: Plausible,
    lower: Array,
    upper: Array,
    intervals: Intervals,
) -> tuple[tuple[Name, str, float], ...]:
    """The length left if one variable were known to come before or after the exposure.

    It is a forecast: the sets that need the opposite are dropped, and nothing is rerun.
    """
    if plausible.before is None or plausible.after is None:
        return ()
    allowed, x = question.constraints.allowed, question.exposure
    whole, rows = total_length(intervals), []
    for a in np.flatnonzero(allowed[:, x] & allowed[x]):
        for place, needs in (("before", plausible.after), ("after", plausible.before)):
            left = ~needs[:, a]
            if left.any() and not left.all():
                length = total_length(union(lower[left], upper[left]))
                rows.append((question.table.names[a], place, length))
    return tuple(sorted((r for r in rows if r[2] < whole), key=lambda row: row[2]))
