"""``pcbridge estimate``."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from click import option

import pcbridge as pb
from pcbridge._cli import options as shared
from pcbridge._cli.options import choice

METHODS = {
    "resample": "Resample",
    "orders": "Orders",
    "naive": "Naive",
    "bootstrap": "Bootstrap",
    "known-graph": "KnownGraph",
    "no-discovery": "NoDiscovery",
}
_ESTIMATORS = {"linear": "Linear", "gformula": "GFormula", "ipw": "IPW", "aipw": "AIPW"}
_TESTS = {"fisher-z": "FisherZ", "rank": "RankFisherZ", "gcm": "GCM"}


@click.command()
@shared.question
@option("--method", type=choice(*METHODS), default="resample", show_default=True)
@shared.resampling
@option(
    "--rule", type=choice("majority", "conservative", "sepset"), help="For colliders."
)
@option("--test", type=choice(*_TESTS), help="The independence test.")
@option("--engine", type=choice("auto", "tpc", "native"), help="native is far faster.")
@option("--alpha", type=float, help="The tests' level, for naive and bootstrap.")
@option("--margin", type=float, help="The margin in BIC, for orders.")
@option("--search", type=choice("auto", "exact", "approximate"), help="For orders.")
@option("--graph", metavar="FILE", help="Lines like 'a -> b', for known-graph.")
@option(
    "--adjustment",
    type=choice("parents", "parents+earlier", "optimal"),
    default="parents",
)
@option("--estimator", type=choice(*_ESTIMATORS), default="linear", show_default=True)
@option("--errors", type=choice("classical", "HC3"), help="For the linear estimator.")
@option(
    "--contrast", type=shared.level, nargs=2, metavar="FROM TO", help="Exposure levels."
)
@shared.running
@option("--report", metavar="FILE.html", help="Write a page with pictures.")
@option("--save", metavar="FILE.json", help="Write the whole result, for pb.load.")
@option("--csv", metavar="FILE.csv", help="Write the table of adjustment sets.")
def estimate(**options: Any) -> None:
    """Estimate the effect of an exposure on an outcome.

    FILE is delimited text, an .xlsx workbook, a .dta or .rds file, or a Tetrad
    covariance file. Every column takes part, unless --columns or --exclude says
    otherwise. In a list, a name with a comma goes in double quotes: 'a,"b, c"'.
    """
    from pcbridge._cli import translation
    from pcbridge._result.wording import summary

    _check_outputs(options)
    table = translation.load_table(options)
    result = pb.estimate_effect(
        table,
        options["exposure"],
        options["outcome"],
        knowledge=translation.make_knowledge(options, table),
        method=_method(options, table.names),
        adjustment=options["adjustment"],
        estimator=_chosen(_ESTIMATORS, options["estimator"], options),
        level=options["level"],
        missing=options["missing"],
        seed=options["seed"],
        n_jobs=options["jobs"],
    )
    translation.tell(result.notes)
    as_json = options["as_json"]
    click.echo(
        json.dumps(result.to_dict()) if as_json else summary(result._record, False)
    )
    writers = {"save": result.save, "csv": result.to_csv, "report": result.report}
    for flag, write in writers.items():
        if options[flag]:
            write(options[flag])
            click.echo(f"Wrote {options[flag]}.", err=True)


def _check_outputs(options: dict[str, Any]) -> None:
    from pcbridge._checks import require
    from pcbridge._files.writing import check_writable

    taken = [options[flag] for flag in ("file", "knowledge", "graph") if options[flag]]
    for flag in ("report", "save", "csv"):
        if options[flag]:
            check_writable(options[flag], taken)
            taken.append(options[flag])
    if options["report"]:
        if Path(options["report"]).suffix.lower() not in ("", ".html", ".htm"):
            raise pb.InputError("A report is a web page; end its name with .html.")
        require("matplotlib", "plot", "A report")


def _chosen(kinds: dict[str, str], name: str, options: dict[str, Any]) -> Any:
    from pcbridge._cli.translation import build

    rivals = [getattr(pb, kind) for kind in kinds.values()]
    return build(getattr(pb, kinds[name]), options, rivals)


def _method(options: dict[str, Any], columns: tuple) -> Any:
    from pcbridge._files.edges import read_edges
    from pcbridge._methods.resample import PAPER_GRID

    if (options["method"] == "known-graph") != bool(options["graph"]):
        raise pb.InputError("--method known-graph and --graph FILE go together.")
    objects = {
        "test": options["test"] and getattr(pb, _TESTS[options["test"]])(),
        "graph": options["graph"] and read_edges(options["graph"], columns),
    }
    method = _chosen(METHODS, options["method"], {**options, **objects})
    if options["report"] and isinstance(method, pb.Resample):
        return replace(method, c_grid=PAPER_GRID)  # for the picture against c*
    return method
