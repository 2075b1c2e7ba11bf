"""A finding or an error as sentences."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Protocol

from pcbridge._findings.finding import OptionValue, Remedy

# It writes a remedy's options as the reader would type them.
Spelling = Callable[[Mapping[str, OptionValue]], str]


class Message(Protocol):
    """A finding, or one of pcbridge's errors."""

    @property
    def seen(self) -> str: ...

    @property
    def remedies(self) -> tuple[Remedy, ...]: ...


def worded(message: Message, spelling: Spelling) -> str:
    """What was seen, and then a sentence for each remedy."""
    sentences = [message.seen]
    for remedy in message.remedies:
        if remedy.options:
            sentences.append(f"{remedy.action} ({spelling(dict(remedy.options))}).")
        else:
            sentences.append(f"{remedy.action}.")
    # A message of several lines gives each remedy a line too.
    separator = "\n" if "\n" in message.seen else " "
    return separator.join(sentences)
