"""Findings on standard error, with their remedies as flags."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterable, Iterator

import click

from pcbridge._common.notices import log, was_announced
from pcbridge._findings.finding import Finding
from pcbridge._findings.wording import as_flags, worded


def tell(findings: Iterable[Finding]) -> None:
    """Print those that were not printed while the analysis ran."""
    for finding in findings:
        if not was_announced(finding):
            label = finding.severity.capitalize()
            click.echo(f"{label}: {worded(finding, as_flags)}", err=True)


@contextlib.contextmanager
def printing_notices() -> Iterator[None]:
    handler = _Notices()
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        finding = getattr(record, "finding", None)
        text = record.getMessage() if finding is None else worded(finding, as_flags)
        click.echo(text, err=True)
