"""Options as they are typed in a shell."""

from __future__ import annotations

import csv
import io
import shlex
from collections.abc import Mapping

from pcbridge._findings.finding import FOR_ONE_COLUMN, OptionValue, Scalar

# Any other option's flag is its name, with hyphens.
_FLAGS = {
    "na_values": "--na",
    "tiers": "--tier",
    "r2_exposure": "--hidden",
    "r2_outcome": "--hidden",
    "like": "--hidden-like",
    "times": "--hidden-times",
}


def flag_of(option: str) -> str:
    return _FLAGS.get(option, f"--{option.replace('_', '-')}")


def as_flags(options: Mapping[str, OptionValue]) -> str:
    """The options as flags, quoted for the shell.

    Examples
    --------
    >>> as_flags({"exclude": ("id", "first visit"), "c_star": 0.03, "at": None})
    "--exclude 'id,first visit' --c-star 0.03 --at"
    """
    flags = (_with_value(name, value) for name, value in options.items())
    return " ".join(dict.fromkeys(flags))


def _with_value(name: str, value: OptionValue) -> str:
    flag = flag_of(name)
    if value is None:
        return f"{flag} FROM TO" if name == "contrast" else flag
    if value is True:
        return flag
    if not isinstance(value, tuple):
        return f"{flag} {shlex.quote(str(value))}"
    if name == "contrast":
        return shlex.join([flag, *map(str, value)])
    if name in FOR_ONE_COLUMN:
        column, *values = map(str, value)
        return " ".join(shlex.join([flag, column, one]) for one in values or ["VALUE"])
    if name == "na_values":
        return " ".join(_with_value(name, one) for one in value)
    return f"{flag} {shlex.quote(_comma_separated(value))}"


def _comma_separated(names: tuple[Scalar, ...]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(names)
    return line.getvalue()
