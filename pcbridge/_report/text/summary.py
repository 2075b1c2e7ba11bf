"""The printed summary of one question."""

from __future__ import annotations

from collections.abc import Sequence

from pcbridge._findings.wording import Spelling
from pcbridge._report.text import answer, basis
from pcbridge._report.text.assumptions import assumptions
from pcbridge._report.text.findings import worded_notes, worded_warnings
from pcbridge._report.text.layout import bullets, warning_lines, wrap
from pcbridge._result.record import Record


def summary(
    record: Record,
    spelling: Spelling,
    *,
    with_notes: bool = True,
    extra: Sequence[str] = (),
) -> str:
    """`extra` are further sentences about the estimate."""
    warnings = warning_lines(worded_warnings(record, spelling))
    blocks = [
        "\n".join([answer.headline(record), *warnings]),
        wrap(answer.meaning(record)),
        bullets([*answer.estimates(record, spelling), *extra]),
        "How the interval was made:\n" + bullets(basis.how_it_was_made(record)),
        "It assumes:\n" + bullets(assumptions(record)),
        basis.settings_line(record),
    ]
    if with_notes and record.notes:
        blocks.append("Notes:\n" + bullets(worded_notes(record, spelling)))
    return "\n\n".join(blocks)
