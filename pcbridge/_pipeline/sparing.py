"""No advice may be to leave out the exposure or the outcome."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Iterable, Iterator

from pcbridge._common.types import Name
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy

_NOTHING_ELSE = Remedy(
    "The question needs that column, so check it and the rows in use"
)


def sparing(remedies: Iterable[Remedy], needed: Collection[Name]) -> tuple[Remedy, ...]:
    """A remedy that would exclude only `needed` columns is left out."""
    kept = []
    for remedy in remedies:
        names = dict(remedy.options).get("exclude")
        if not isinstance(names, tuple):
            kept.append(remedy)
        elif others := [name for name in names if name not in needed]:
            kept.append(
                Remedy(remedy.action, **{**dict(remedy.options), "exclude": others})
            )
    return tuple(kept)


@contextlib.contextmanager
def sparing_in_errors(needed: Collection[Name]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        remedies = sparing(error.remedies, needed)
        if remedies == tuple(error.remedies):
            raise
        raise type(error)(error.seen, *(remedies or [_NOTHING_ELSE])) from None
