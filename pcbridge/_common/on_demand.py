"""A sequence whose items are too large to be held all at once."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")


class OnDemand(Sequence[Item]):
    """Item k is ``make(k)``, made anew each time. Only the first is kept."""

    def __init__(self, length: int, make: Callable[[int], Item]) -> None:
        self._places = range(length)
        self._make = make
        self._first = make(0)

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, place: Any) -> Any:
        k = self._places[operator.index(place)]
        return self._make(k) if k else self._first
