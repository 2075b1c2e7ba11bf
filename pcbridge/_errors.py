"""The errors that pcbridge raises on purpose."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping

from pcbridge._findings.finding import Remedy
from pcbridge._findings.wording import as_arguments, worded


class PcbridgeError(Exception):
    """The base of every error that pcbridge raises on purpose.

    Its message says what was wrong, and how to mend that in Python.
    """

    def __init__(self, *parts: object) -> None:
        """Take what was seen, and then any remedies."""
        self.seen = " ".join(str(p) for p in parts if not isinstance(p, Remedy))
        self.remedies = tuple(p for p in parts if isinstance(p, Remedy))
        super().__init__(worded(self, as_arguments))


class InputError(PcbridgeError, ValueError):
    """The data, the question or a setting cannot be used as given."""


class TooLarge(InputError):
    """The job is past one of the stated limits; the message says what helps."""


@contextlib.contextmanager
def opening_errors_with(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{where}: {error.seen}", *error.remedies) from None


class EngineError(PcbridgeError, RuntimeError):
    """R is missing, or failed."""


class MissingExtra(PcbridgeError, ImportError):
    """An optional library is needed; the message names the extra that has it."""


class NoGraphKept(PcbridgeError):
    """The screen discarded every run.

    Attributes
    ----------
    counts
        The number of runs discarded for each reason.
    """

    def __init__(
        self, message: str, counts: Mapping[str, int] | None = None, *remedies: Remedy
    ) -> None:
        super().__init__(message, *remedies)
        self.counts = dict(counts or {})
