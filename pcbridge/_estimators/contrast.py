"""Which two levels of the exposure an effect compares."""

from __future__ import annotations

from numbers import Real
from typing import TypeGuard

import numpy as np

from pcbridge._common.arguments import without_numpy
from pcbridge._common.names import listed
from pcbridge._data.columns import NUMBER
from pcbridge._errors import InputError
from pcbridge._findings.finding import Findings, Remedy, note
from pcbridge._question import Question

Level = str | float
# (from, to), as the user gave them: numbers, or the exposure's labels.
Contrast = tuple[Level, Level]
# (from, to), as values of the exposure's column. A label's value is its position.
Levels = tuple[float, float]

_LARGEST_LEVEL = 1e100


def checked_contrast(given: object) -> Contrast | None:
    """The user's argument as a pair of plain numbers or labels."""
    if given is None:
        return None
    if isinstance(given, tuple | list | np.ndarray) and len(given) == 2:
        start, end = map(without_numpy, given)
        if _is_level(start) and _is_level(end) and start != end:
            return start, end
    raise InputError(
        "contrast must be two different levels of the exposure, (from, to), "
        f"not {given!r}."
    )


def _is_level(value: object) -> TypeGuard[Level]:
    if isinstance(value, Real):
        return abs(value) < _LARGEST_LEVEL  # type: ignore[operator]
    return isinstance(value, str)


def compared_levels(contrast: Contrast | None, question: Question) -> Levels | None:
    """Without a contrast, the exposure's only two values; None if it has more."""
    exposure = question.exposure_column
    two_values = question.table.two_values(question.exposure)
    if contrast is None:
        _refuse_if_contrast_is_needed(question)
        return two_values
    levels = _as_values(contrast, exposure.labels)
    if (
        levels is None
        or levels[0] == levels[1]
        or (two_values and set(levels) != set(two_values))
    ):
        raise InputError(
            f"The contrast {contrast} does not fit {exposure.name!r}, whose values are "
            f"{exposure.labels or two_values or 'numbers'}."
        )
    return levels


def _refuse_if_contrast_is_needed(question: Question) -> None:
    exposure = question.exposure_column
    if len(exposure.labels) > 2:
        raise InputError(
            f"The exposure {exposure.name!r} has the levels "
            f"{listed(exposure.labels, 30)}.",
            Remedy("Say which two to compare", contrast=...),
            Remedy("Or compare each with the first", all_levels=True),
        )
    if exposure.name in question.stack.named_splines:
        raise InputError(
            f"The exposure {exposure.name!r} has a spline, so its effect depends on "
            "the values compared.",
            Remedy("Give them", contrast=...),
        )


def _as_values(contrast: Contrast, labels: tuple[str, ...]) -> Levels | None:
    """The column's values that the two levels stand for; None if they fit none."""
    start, end = contrast
    positions = _positions(labels)
    if start in positions and end in positions:
        return positions[start], positions[end]
    if isinstance(start, str) or isinstance(end, str):
        return None
    # Positions may stand for two labels, unless they could be mistaken for labels.
    if len(labels) > 2 or any(NUMBER.fullmatch(label) for label in labels):
        return None
    return float(start), float(end)


def _positions(labels: tuple[str, ...]) -> dict[Level, float]:
    """Each label's position, also under the number or the boolean that it spells."""
    positions: dict[Level, float] = {}
    for position, label in enumerate(labels):
        positions[label] = float(position)
        if NUMBER.fullmatch(label):
            positions[float(label)] = float(position)
        if label.lower() in ("true", "false"):
            positions.setdefault(label.lower() == "true", float(position))
    return positions


def check_extrapolation(question: Question, levels: Levels | None) -> Findings:
    exposure = question.exposure_column
    if levels is None:
        return ()
    lowest, highest = exposure.extent
    if lowest <= min(levels) and max(levels) <= highest:
        return ()
    return (
        note(
            "Poor overlap: the contrast reaches outside the observed range of "
            f"{exposure.name!r}, {lowest:g} to {highest:g}, so it is an extrapolation."
        ),
    )
