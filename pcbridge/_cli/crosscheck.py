"""``pcbridge crosscheck``."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import click
from click import option

import pcbridge as pb
from pcbridge._cli.flags import shared
from pcbridge._cli.flags.declaring import CommandWithSections, choice, section
from pcbridge._cli.messages import tell
from pcbridge._common.choices import Engine

if TYPE_CHECKING:
    from pcbridge._crosscheck import Crosscheck

_method = section(
    "The method",
    shared.resampling,
    option(
        "--rule",
        type=click.Choice(["majority", "conservative"]),
        help="How colliders are decided.",
    ),
    option(
        "--adjustment",
        type=click.Choice(["parents", "parents+earlier"]),
        default="parents",
        help="What is adjusted for.",
    ),
    # Both engines are run. This lets the flags of an estimate be reused as they are.
    option("--engine", type=choice(Engine), hidden=True),
)


@click.command(cls=CommandWithSections)
@shared.question
@shared.order
@shared.data
@shared.reading
@_method
@section("Running", shared.confidence, shared.running)
def crosscheck(**options: Any) -> None:
    """Compare pcbridge's two engines with R alone.

    The paper's method runs through tpc, on the native engine, and in an R script that
    shares no code with them. The exit code is 1 if anything differs.
    """
    from pcbridge import _crosscheck
    from pcbridge._cli import translation

    if len(options["exposure"]) > 1 or len(options["outcome"]) > 1:
        raise pb.InputError("crosscheck takes one --exposure and one --outcome.")
    data = translation.read_data(options)
    method = translation.build(pb.Resample, options)
    question = (options["exposure"][0], options["outcome"][0])
    request = translation.request(options, data, question, method, pb.Linear())
    checked = _crosscheck.crosscheck(data, request)
    tell(checked.record.findings)
    click.echo(_as_json(checked) if options["as_json"] else _as_text(checked))
    click.get_current_context().exit(0 if checked.agree else 1)


def _as_json(checked: Crosscheck) -> str:
    from pcbridge._result.storage import summarise

    checks = {
        route: [comparison._asdict() for comparison in comparisons]
        for route, comparisons in checked.comparisons.items()
    }
    summary = summarise(checked.record)
    return json.dumps({**summary, "agree": checked.agree, "checks": checks})


def _as_text(checked: Crosscheck) -> str:
    from pcbridge._report.text.answer import headline

    lines = [f"{headline(checked.record)} (seed {checked.record.provenance.seed})"]
    for route, comparisons in checked.comparisons.items():
        lines.append(f"\npcbridge through tpc, against {route}:")
        for what, same, detail in comparisons:
            lines.append(f"  {what:<22}{'same' if same else 'DIFFERENT':<11}{detail}")
    lines.append("\nAll three agree." if checked.agree else "\nThey differ.")
    return "\n".join(lines)
