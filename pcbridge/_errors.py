"""The errors that pcbridge raises on purpose."""

from __future__ import annotations

from collections.abc import Mapping


class PcbridgeError(Exception):
    """The base of every error that pcbridge raises on purpose."""


class InputError(PcbridgeError, ValueError):
    """The data, the question or a setting cannot be used as given."""


class TooLarge(InputError):
    """The job is past one of the stated limits; the message says what helps."""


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

    def __init__(self, message: str, counts: Mapping[str, int] | None = None) -> None:
        super().__init__(message)
        self.counts = dict(counts or {})
