"""``pcbridge crosscheck``."""

from __future__ import annotations

import json
from typing import Any

import click
from click import option

import pcbridge as pb
from pcbridge._cli import options as shared
from pcbridge._cli.options import choice


@click.command(cls=shared.Grouped)
@shared.question
@shared.order
@shared.data
@shared.reading
@shared.section(
    "The method",
    shared.resampling,
    option(
        "--rule",
        type=choice("majority", "conservative"),
        help="How colliders are decided.",
    ),
    option(
        "--adjustment",
        type=choice("parents", "parents+earlier"),
        default="parents",
        help="What is adjusted for.",
    ),
    option(
        "--engine", type=choice("auto", "tpc", "native"), hidden=True
    ),  # both are run
)
@shared.section("Running", shared.confidence, shared.running)
def crosscheck(**options: Any) -> None:
    """Compare pcbridge's two engines with R alone.

    The paper's method runs through tpc, on the native engine, and in an R script that
    shares no code with them. The exit code is 1 if anything differs.
    """
    from pcbridge._cli import translation
    from pcbridge._pipeline import crosscheck as _crosscheck
    from pcbridge._report.wording import headline

    (exposure, *others), (outcome, *more) = options["exposure"], options["outcome"]
    if others or more:
        raise pb.InputError("crosscheck takes one --exposure and one --outcome.")
    data = translation.read_data(options)
    settings = translation.make_settings(
        options, data, translation.build(pb.Resample, options), pb.Linear()
    )
    record, routes = _crosscheck.crosscheck(
        data, exposure, outcome, settings, translation.running(options)
    )
    result = pb.Result(record)
    translation.tell(result.notes)
    agree = all(finding.same for route in routes.values() for finding in route)
    if options["as_json"]:
        findings = {
            name: [f._asdict() for f in route] for name, route in routes.items()
        }
        click.echo(json.dumps({**result.to_dict(), "agree": agree, "checks": findings}))
    else:
        click.echo(f"{headline(result._record)} (seed {result.seed})")
        for name, route in routes.items():
            click.echo(f"\npcbridge through tpc, against {name}:")
            for what, same, detail in route:
                click.echo(f"  {what:<22}{'same' if same else 'DIFFERENT':<11}{detail}")
        click.echo("\nAll three agree." if agree else "\nThey differ.")
    click.get_current_context().exit(0 if agree else 1)
