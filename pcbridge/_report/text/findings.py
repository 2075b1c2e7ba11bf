"""A record's findings as sentences, with their remedies spelled for the reader."""

from __future__ import annotations

from pcbridge._findings.wording import Spelling, worded
from pcbridge._result.record import Record


def worded_warnings(record: Record, spelling: Spelling) -> list[str]:
    return [worded(finding, spelling) for finding in record.warnings]


def worded_notes(record: Record, spelling: Spelling) -> list[str]:
    """The findings that are not warnings."""
    return [worded(finding, spelling) for finding in record.notes]
