"""``pcbridge crosscheck``."""

from __future__ import annotations

import json
from typing import Any

import click
from click import option

import pcbridge as pb
from pcbridge._cli import options as shared
from pcbridge._cli.options import choice


@click.command()
@shared.question
@shared.resampling
@option("--rule", type=choice("majority", "conservative"), help="For colliders.")
@option("--adjustment", type=choice("parents", "parents+earlier"), default="parents")
@option("--engine", type=choice("auto", "tpc", "native"), hidden=True)  # both are run
@shared.running
def crosscheck(**options: Any) -> None:
    """Compare pcbridge's two engines with R alone.

    The paper's method runs through tpc, on the native engine, and in an R script that
    shares no code with them. The exit code is 1 if anything differs.
    """
    from pcbridge import _crosscheck
    from pcbridge._cli import translation
    from pcbridge._result.wording import headline

    table = translation.load_table(options)
    result, routes = _crosscheck.crosscheck(
        table,
        options["exposure"],
        options["outcome"],
        translation.make_knowledge(options, table),
        translation.build(pb.Resample, options),
        adjustment=options["adjustment"],
        level=options["level"],
        missing=options["missing"],
        seed=options["seed"],
        n_jobs=options["jobs"],
    )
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
