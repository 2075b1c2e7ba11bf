"""Sentences laid out for a terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable

_LINE_WIDTH = 80


def wrap(text: str, prefix: str = "") -> str:
    """A paragraph that starts with `prefix`, and whose other lines hang under it."""
    return textwrap.fill(
        text,
        _LINE_WIDTH,
        initial_indent=prefix,
        subsequent_indent=" " * len(prefix),
        break_on_hyphens=False,
        break_long_words=False,
    )


def bullets(points: Iterable[str]) -> str:
    return "\n".join(wrap(point, "- ") for point in points)


def warning_lines(warnings: Iterable[str], indent: str = "") -> list[str]:
    return [wrap(f"WARNING. {warning}", indent) for warning in warnings]
