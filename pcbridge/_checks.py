"""Checks of settings and names, with messages that say what is accepted."""

from __future__ import annotations

import difflib
import importlib
import math
import numbers
from types import ModuleType
from typing import Any, Iterable, Sequence

import joblib

from pcbridge._errors import InputError, MissingExtra
from pcbridge._types import Name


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
    if (isinstance(name, str) or is_whole(name)) and name in names:
        return names.index(name)
    folded = {str(known).casefold(): known for known in names}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=3, cutoff=0.5)
    hint = (
        f"Did you mean {listed(folded[match] for match in close)}?"
        if close
        else f"The columns are {listed(names, 30)}."
    )
    if any("," in match for match in close) and "," not in str(name):
        hint += """ In a list on the command line, quote it: 'a,"b, c"'."""
    raise InputError(f"There is no column {name!r} ({role}). {hint}")


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional library, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtra(
            f"{purpose} needs {module.split('.')[0]}, which could not be imported "
            f"({error}). Install the extra: pip install 'pcbridge[{extra}]'"
        ) from error
