"""Checks of settings and names, with messages that say what is accepted."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import joblib

from pcbridge._common.types import Name
from pcbridge._errors import InputError


def check_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise InputError(f"{name} must be one of {listed(choices)}, not {value!r}.")


def is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def check_whole(name: str, value: Any, least: int, most: float = math.inf) -> None:
    if not (is_whole(value) and least <= value <= most):
        span = f"from {least} to {most:,}" if most < math.inf else f"of {least} or more"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")


def check_between(name: str, value: Any, low: float, high: float = math.inf) -> None:
    """Require a finite number strictly between `low` and `high`."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and low < value < high):
        span = f"between {low} and {high}" if high < math.inf else f"above {low}"
        raise InputError(f"{name} must be a number {span}, not {value!r}.")


def count_jobs(n_jobs: Any) -> int:
    """The number of workers: -1 is one for each core, -2 one fewer, and so on."""
    if not is_whole(n_jobs) or n_jobs == 0:
        raise InputError(
            f"n_jobs must be a positive whole number, or -1 for every core, "
            f"not {n_jobs!r}."
        )
    return int(n_jobs if n_jobs > 0 else max(1, joblib.cpu_count() + 1 + n_jobs))


def listed(values: Iterable[Any], most: int = 12) -> str:
    """Values quoted and joined for a message, a long list cut short."""
    shown = [repr(value) for value in values]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def find_name(name: Any, names: Sequence[Name], role: str) -> int:
    """The position of `name`, or an error that offers the closest names."""
    return find_names([name], names, role)[0]


def find_names(wanted: Iterable[Any], names: Sequence[Name], role: str) -> list[int]:
    wanted, places = list(wanted), {name: place for place, name in enumerate(names)}
    refuse_unknown([(name, role) for name in wanted], names)
    return [places[name] for name in wanted]


def refuse_unknown(wanted: Iterable[tuple[Any, str]], names: Sequence[Name]) -> None:
    """One error for all the (name, role) pairs whose name is not among `names`."""
    known = set(names)
    unknown: dict[str, tuple[Any, str]] = {}
    for name, role in wanted:
        if not ((isinstance(name, str) or is_whole(name)) and name in known):
            unknown.setdefault(repr(name), (name, role))
    if not unknown:
        return
    folded, lines, unmatched = {str(n).casefold(): n for n in names}, [], False
    for name, role in list(unknown.values())[:30]:
        close = difflib.get_close_matches(str(name).casefold(), folded, 3, 0.5)
        lines.append(f"There is no column {name!r} ({role}).")
        if close:
            lines[-1] += f" Did you mean {listed(folded[match] for match in close)}?"
        if any("," in match for match in close) and "," not in str(name):
            lines[-1] += """ In a list on the command line, quote it: 'a,"b, c"'."""
        unmatched |= not close
    if len(unknown) > 30:
        lines.append(f"Also unknown: {', '.join(list(unknown)[30:])}.")
    lines += [f"The columns are {listed(names, 30)}."] * unmatched
    raise InputError(("\n" if len(unknown) > 1 else " ").join(lines))
