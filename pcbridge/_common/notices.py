"""Findings that cannot wait for the result. They go to the ``pcbridge`` logger."""

from __future__ import annotations

import logging

from pcbridge._findings.finding import Finding, Remedy, note
from pcbridge._findings.wording import as_arguments, worded

log = logging.getLogger("pcbridge")

_WORTH_A_FORECAST = 10  # seconds
_SECONDS_IN = {"hours": 3600, "minutes": 60}
_announced: set[Finding] = set()


def notify(finding: Finding) -> None:
    """The log's record carries the finding, for the command line to word with flags."""
    log.warning(worded(finding, as_arguments), extra={"finding": finding})


def announce(finding: Finding) -> None:
    """Notify the user, once in a process."""
    if finding not in _announced:
        _announced.add(finding)
        notify(finding)


def was_announced(finding: Finding) -> bool:
    return finding in _announced


def forecast(what: str, seconds: float, *remedies: Remedy) -> None:
    """Say how much longer a step will take, if that is long."""
    if seconds > _WORTH_A_FORECAST:
        notify(note(f"{what} will take about {_duration(seconds)} more.", *remedies))


def _duration(seconds: float) -> str:
    for unit, size in _SECONDS_IN.items():
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(5, round(seconds / 5) * 5)} seconds"
