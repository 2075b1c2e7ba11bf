"""The names of columns: finding them, and listing them in a message."""

from __future__ import annotations

import difflib
import numbers
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pcbridge._common.types import Name
from pcbridge._errors import InputError

_MOST_UNKNOWN = 30  # that get a sentence each
_MOST_COLUMNS = 30  # that are listed
_MOST_SUGGESTIONS = 3
_LEAST_LIKENESS = 0.5


class Mention(NamedTuple):
    """A name that the user gave, and where."""

    name: object
    role: str  # such as "the exposure" or "in tier 2"


def listed(values: Iterable[object], most: int = 12) -> str:
    """Values quoted and joined for a message, a long list cut short."""
    shown = [repr(value) for value in values]
    text = ", ".join(shown[:most])
    if len(shown) > most:
        text += f" and {len(shown) - most} more"
    return text


def find_name(name: Name, names: Sequence[Name], role: str) -> int:
    """The position of `name`, or an error that offers the closest names."""
    return find_names([name], names, role)[0]


def find_names(wanted: Iterable[Name], names: Sequence[Name], role: str) -> list[int]:
    wanted = list(wanted)
    refuse_unknown([Mention(name, role) for name in wanted], names)
    places = {name: place for place, name in enumerate(names)}
    return [places[name] for name in wanted]


def refuse_unknown(
    mentions: Iterable[tuple[object, str]], names: Sequence[Name]
) -> None:
    """Raise one error for all the mentions whose name is not among `names`."""
    known = set(names)
    unknown: dict[str, Mention] = {}
    for name, role in mentions:
        if not (_can_be_a_name(name) and name in known):
            unknown.setdefault(repr(name), Mention(name, role))
    if unknown:
        raise InputError(_say_unknown(list(unknown.values()), names))


def _can_be_a_name(value: object) -> bool:
    return isinstance(value, str | numbers.Integral) and not isinstance(value, bool)


def _say_unknown(unknown: Sequence[Mention], names: Sequence[Name]) -> str:
    lines = []
    all_have_a_match = True
    for name, role in unknown[:_MOST_UNKNOWN]:
        close = _closest(str(name), names)
        line = f"There is no column {name!r} ({role})."
        if close:
            line += f" Did you mean {listed(close)}?"
        else:
            all_have_a_match = False
        if any("," in str(match) for match in close) and "," not in str(name):
            line += """ In a list on the command line, quote it: 'a,"b, c"'."""
        lines.append(line)
    if rest := unknown[_MOST_UNKNOWN:]:
        lines.append(f"Also unknown: {', '.join(repr(name) for name, _ in rest)}.")
    if not all_have_a_match:
        lines.append(f"The columns are {listed(names, _MOST_COLUMNS)}.")
    separator = "\n" if len(unknown) > 1 else " "
    return separator.join(lines)


def _closest(text: str, names: Sequence[Name]) -> list[Name]:
    by_folded = {str(name).casefold(): name for name in names}
    matches = difflib.get_close_matches(
        text.casefold(), by_folded, n=_MOST_SUGGESTIONS, cutoff=_LEAST_LIKENESS
    )
    return [by_folded[match] for match in matches]
