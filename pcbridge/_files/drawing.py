"""A graph as a file states it, before it is checked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

Arrow = Literal["->", "<-", "--", "<->"]


class Edge(NamedTuple):
    left: str
    arrow: Arrow
    right: str


@dataclass(frozen=True)
class Drawing:
    """Each list is in the file's order, and may have repeats."""

    nodes: list[str]
    edges: list[Edge]
    latent: list[str]
