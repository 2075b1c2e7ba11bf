"""What the user knows about the order of things, by name."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

from pcbridge._common.types import Name
from pcbridge._errors import InputError

Pairs = Sequence[tuple[Name, Name]]


@dataclass(frozen=True)
class Knowledge:
    """Background knowledge about the causal graph.

    Parameters
    ----------
    tiers
        Lists of columns, earliest first; no arrow goes to an earlier tier. ``...``
        stands for every column not named. A name may be a pattern, in which ``*``
        stands for any text and ``?`` for one character. By default the outcome is
        later than everything else, and nothing more is known of the order.
    forbidden
        Pairs (a, b) with no arrow a → b. Forbidden both ways, there is no edge.
    adjacent
        Pairs joined by an edge. Runs without it are discarded.
    required
        Pairs (a, b) with the arrow a → b: adjacent, and a before b.
    before
        Pairs (a, b) with a earlier than b. For PC, this forbids b → a.
    context_all
        Columns of the first tier that have no parents and point to every column
        that is not a context variable.
    context_tier
        Columns that have no parents and point only to the others in their tier.

    Examples
    --------
    >>> import pcbridge as pb
    >>> pb.Knowledge(tiers=[["age", "sex"], ..., ["stroke"]], before=[("diet", "bmi")])
    Knowledge(tiers=[['age', 'sex'], ..., ['stroke']], before=[('diet', 'bmi')])
    """

    tiers: Sequence[Any] | None = None
    forbidden: Pairs = ()
    adjacent: Pairs = ()
    required: Pairs = ()
    before: Pairs = ()
    context_all: Sequence[Name] = ()
    context_tier: Sequence[Name] = ()

    def __post_init__(self) -> None:
        if self.tiers is not None:
            tiers = tuple(
                (...,) if tier is ... else _items("Each tier", tier)
                for tier in _items("tiers", self.tiers)
            )
            if sum(name is ... for tier in tiers for name in tier) > 1:
                raise InputError("'...' (every other column) may be used only once.")
            object.__setattr__(self, "tiers", tiers)
        for field in ("forbidden", "adjacent", "required", "before"):
            entries = _items(field, getattr(self, field))
            object.__setattr__(self, field, tuple(_pair(field, e) for e in entries))
        for field in ("context_all", "context_tier"):
            object.__setattr__(self, field, _items(field, getattr(self, field)))

    def __repr__(self) -> str:
        parts = []
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name == "tiers" and value:
                parts.append(f"tiers=[{', '.join(map(_show_tier, value))}]")
            elif value:
                parts.append(f"{field.name}={list(value)!r}")
        return f"Knowledge({', '.join(parts)})"


def mentions(knowledge: Knowledge) -> list[tuple[Any, str]]:
    """Each name or pattern, and where it stands."""
    places = {f"tier {k}": tier for k, tier in enumerate(knowledge.tiers or (), 1)}
    for field in ("forbidden", "adjacent", "required", "before"):
        places[field] = [name for pair in getattr(knowledge, field) for name in pair]
    places.update(
        context_all=knowledge.context_all, context_tier=knowledge.context_tier
    )
    return [
        (n, f"in {p}") for p, names in places.items() for n in names if n is not ...
    ]


def without(knowledge: Knowledge, columns: Collection[Name]) -> Knowledge:
    """The knowledge of all but these columns. Tiers may become empty."""
    if not columns:
        return knowledge

    def kept(names: Iterable[Any]) -> list[Any]:
        return [name for name in names if name not in columns]

    def pairs(entries: Pairs) -> Pairs:
        return [pair for pair in entries if len(kept(pair)) == 2]

    return Knowledge(
        knowledge.tiers and [kept(tier) for tier in knowledge.tiers],
        pairs(knowledge.forbidden),
        pairs(knowledge.adjacent),
        pairs(knowledge.required),
        pairs(knowledge.before),
        kept(knowledge.context_all),
        kept(knowledge.context_tier),
    )


def _show_tier(tier: tuple) -> str:
    names = ", ".join("..." if name is ... else repr(name) for name in tier)
    return names if tier == (...,) else f"[{names}]"


def _items(what: str, value: Any) -> tuple:
    if isinstance(value, (str, bytes, dict)) or not isinstance(value, Iterable):
        raise InputError(
            f"{what} must be a list, not {value!r}. For example: "
            "tiers=[['a', 'b'], ['c']], forbidden=[('b', 'a')]."
        )
    return tuple(value)


def _pair(field: str, entry: Any) -> tuple:
    pair = _items(f"Each entry of {field}", entry)
    if len(pair) != 2 or (pair[0] == pair[1] and "*" not in str(pair[0])):
        raise InputError(
            f"{field} takes pairs of two different columns, not {entry!r}."
        )
    return pair
