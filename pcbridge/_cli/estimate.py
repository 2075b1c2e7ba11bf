"""``pcbridge estimate``."""

from __future__ import annotations

import json
import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from click import option

import pcbridge as pb
from pcbridge._cli import options as shared
from pcbridge._cli.options import ESTIMATORS, METHODS, TESTS, choice, name, section

_effect = section(
    "The effect",
    option(
        "--estimator",
        type=choice(*ESTIMATORS),
        default="linear",
        help="Linear regression (the default), standardisation (gformula), inverse "
        "probability weighting (ipw), or its doubly robust form (aipw).",
    ),
    option(
        "--scale",
        type=choice("difference", "ratio", "odds-ratio"),
        help="How the two mean outcomes or risks are compared. A ratio needs "
        "--estimator gformula, ipw or aipw.  [default: difference]",
    ),
    option(
        "--among",
        type=choice("all", "exposed"),
        help="The effect among all rows, or among the exposed, which needs "
        "--estimator gformula, ipw or aipw.  [default: all]",
    ),
    option(
        "--contrast",
        type=shared.level,
        nargs=2,
        metavar="FROM TO",
        help="The two values of the exposure to compare. By default 0 and 1, or a "
        "rise of one unit.",
    ),
    option(
        "--all-levels",
        is_flag=True,
        help="Compare each level of a categorical exposure with the first.",
    ),
    option(
        "--errors",
        type=choice("classical", "HC3"),
        help="The linear estimator's standard errors. HC3 allows for unequal "
        "variances.",
    ),
    shared.confidence,
)
_survival = section(
    "A time to an event as the outcome",
    option(
        "--event",
        type=name,
        metavar="NAME",
        help="The column that says whether the time in --outcome ended in the event "
        "(1) or was censored (0). R's 2 and 1 work too.",
    ),
    option(
        "--at",
        type=float,
        metavar="TIME",
        help="The time up to which the outcome is measured.",
    ),
    option(
        "--measure",
        type=choice("risk", "mean-time"),
        help="The risk of the event by then (the default), or the restricted mean "
        "time without it.",
    ),
)
_design = section(
    "Surveys and clustered rows",
    option(
        "--weights", type=name, metavar="NAME", help="The column of sampling weights."
    ),
    option(
        "--clusters",
        type=name,
        metavar="NAME",
        help="The column of clusters, such as schools.",
    ),
    option("--strata", type=name, metavar="NAME", help="The column of strata."),
)
_hidden = section(
    "A confounder that is not in the data (linear estimator)",
    option(
        "--hidden",
        type=float,
        nargs=2,
        metavar="R2X R2Y",
        help="Also give the interval allowing for one that explains up to these "
        "shares of the remaining variance of the exposure and of the outcome, "
        "such as 0.05 0.05.",
    ),
    option(
        "--hidden-like",
        type=name,
        metavar="NAME",
        help="Also give the interval allowing for one as strong as this column.",
    ),
    option(
        "--hidden-times",
        type=float,
        metavar="K",
        help="With --hidden-like, allow for one K times as strong.",
    ),
)
_output = section(
    "Output",
    option(
        "--report",
        metavar="FILE.html",
        help="Write a web page with the result, its pictures and a methods paragraph.",
    ),
    option("--save", metavar="FILE.json", help="Write the whole result, for pb.load."),
    option(
        "--csv",
        metavar="FILE.csv",
        help="Write the table of adjustment sets, or of several questions.",
    ),
    shared.running,
)
_method = section(
    "The method (the defaults suit most analyses)",
    option(
        "--method",
        type=choice(*METHODS),
        default="resample",
        help="How the adjustment sets are found: by the paper's method (resample, the "
        "default); from the best-fitting causal orders (orders), which is often "
        "shorter but is not proved; from your own --graph (known-graph); or from the "
        "tiers alone (no-discovery). naive and bootstrap are for comparison.",
    ),
    option(
        "--graph",
        metavar="FILE",
        help="For known-graph: a graph in dagitty's or Tetrad's format.",
    ),
    option(
        "--adjustment",
        type=choice("parents", "parents+earlier", "optimal"),
        default="parents",
        help="In each graph, adjust for the exposure's direct causes (the default), "
        "for those and all earlier tiers, or for the most efficient set.",
    ),
    option(
        "--test",
        type=choice(*TESTS),
        help="The test of independence: Fisher's z (the default), the same on ranks, "
        "or the slow but flexible generalised covariance measure.",
    ),
    option(
        "--engine",
        type=choice("auto", "tpc", "native"),
        help="Search with R's tpc, or with compiled code that gives the same graphs "
        "far faster. auto uses tpc where it is quick, and otherwise has it "
        "confirm some runs.",
    ),
    shared.resampling,
    option(
        "--rule",
        type=choice("majority", "conservative", "sepset"),
        help="How the search decides where two arrows meet (colliders).  [default: "
        "majority]",
    ),
    option(
        "--alpha",
        type=float,
        help="For naive and bootstrap: the level of the tests.  [default: 0.01]",
    ),
    option(
        "--margin",
        type=float,
        help="For orders: how far behind the best order, in BIC, an order may be.",
    ),
    option(
        "--search",
        type=choice("auto", "exact", "approximate"),
        help="For orders: whether all orders are scored.",
    ),
)


@click.command(cls=shared.Grouped)
@shared.question
@shared.order
@shared.data
@_effect
@_output
@_survival
@_design
@_hidden
@_method
@shared.reading
def estimate(**options: Any) -> None:
    """Estimate the effect of an exposure on an outcome.

    FILE holds a table: CSV or other delimited text, or a file of Excel, R, SPSS, Stata,
    SAS, Parquet or JSON. Every column takes part, unless --columns or --exclude says
    otherwise. Repeat --exposure and --outcome to ask several questions at once. In a
    list, a name with a comma goes in double quotes: 'a,"b, c"'.

    \b
    For example:
      pcbridge estimate cohort.csv --exposure smoking --outcome weight \\
          --exclude id --tier sex,age --tier ... --tier smoking --tier weight \\
          --missing impute --report report.html
    """
    from pcbridge._cli import translation
    from pcbridge._pipeline.plan import plan_one, plan_several

    exposures, outcomes = options["exposure"], _outcomes(options)
    several = len(exposures) > 1 or len(outcomes) > 1 or options["all_levels"]
    if options["all_levels"] and options["contrast"]:
        raise pb.InputError("Give --all-levels or --contrast, not both.")
    _check_outputs(options, several)
    method, estimator = (
        _make_method(options, several),
        _chosen(ESTIMATORS, "estimator", options),
    )
    data, running = translation.read_data(options), translation.running(options)
    settings = translation.make_settings(options, data, method, estimator)
    if several:
        plans = plan_several(data, exposures, outcomes, settings, running)
        _answer_several(
            pb.Results({key: pb.Result(plans.pop(key).run()) for key in list(plans)}),
            options,
        )
    else:
        _answer_one(
            plan_one(data, exposures[0], outcomes[0], settings, running), options
        )


def _answer_one(analysis: Any, options: dict[str, Any]) -> None:
    from pcbridge._cli.translation import tell
    from pcbridge._files.writing import write_text
    from pcbridge._report import report, wording
    from pcbridge._result import sensitivity

    strengths = _strengths(options, analysis)
    result = pb.Result(analysis.run())
    record, command = result._record, shlex.join(["pcbridge", *sys.argv[1:]])
    extra = [wording.widened(record, strength) for strength in strengths]
    tell(result.notes if options["as_json"] else wording.lesser_notes(record))
    if options["as_json"]:
        widened = [vars(sensitivity.widen(record, strength)) for strength in strengths]
        click.echo(
            json.dumps(
                {**result.to_dict(), **({"sensitivity": widened} if widened else {})}
            )
        )
    else:
        click.echo(wording.summary(record, False, extra))
    _write(
        options,
        save=result.save,
        csv=result.to_csv,
        report=lambda path: write_text(path, report.page(record, extra, command)),
    )


def _answer_several(results: Any, options: dict[str, Any]) -> None:
    from pcbridge._cli.translation import tell
    from pcbridge._report import wording

    records = results._records
    tell(
        dict.fromkeys(
            note for record in records for note in wording.lesser_notes(record)
        )
    )
    click.echo(
        json.dumps(results.to_dict())
        if options["as_json"]
        else wording.overview(records, False)
    )
    _write(options, csv=results.to_csv, report=results.report)


def _write(options: dict[str, Any], **writers: Any) -> None:
    for flag, write in writers.items():
        if options[flag]:
            write(options[flag])
            click.echo(f"Wrote {options[flag]}.", err=True)


def _outcomes(options: dict[str, Any]) -> list[Any]:
    event, at, measure = (options[key] for key in ("event", "at", "measure"))
    if (event, at, measure) == (None,) * 3:
        return list(options["outcome"])
    if event is None or at is None or len(options["outcome"]) > 1:
        raise pb.InputError(
            "A time to an event needs one --outcome, with both --event and --at."
        )
    return [pb.Survival(options["outcome"][0], event, at, measure or "risk")]


def _strengths(options: dict[str, Any], analysis: Any) -> list[Any]:
    """The hidden confounders that were asked about, checked before the search."""
    from pcbridge._result.sensitivity import Strength, refuse_bounds

    strengths = [Strength(*options["hidden"])] if options["hidden"] else []
    if options["hidden_like"] or options["hidden_times"] is not None:
        times = 1 if options["hidden_times"] is None else options["hidden_times"]
        strengths.append(Strength(like=options["hidden_like"], times=times))
        strengths[-1].benchmark(
            analysis.question.table.names, options["exposure"][0], options["outcome"][0]
        )
    if strengths:
        refuse_bounds(analysis.estimator.why_no_bounds(analysis.question))
    return strengths


def _check_outputs(options: dict[str, Any], several: bool) -> None:
    from pcbridge._common.extras import require
    from pcbridge._files.writing import check_writable

    for flag in ("save", "hidden", "hidden_like", "hidden_times") if several else ():
        if options[flag]:
            raise pb.InputError(
                f"--{flag.replace('_', '-')} takes one question at a time, not several."
            )
    taken = [options[flag] for flag in ("file", "knowledge", "graph") if options[flag]]
    for flag in ("report", "save", "csv"):
        if options[flag]:
            check_writable(options[flag], taken)
            taken.append(options[flag])
    if options["report"]:
        if Path(options["report"]).suffix.lower() not in ("", ".html", ".htm"):
            raise pb.InputError("A report is a web page; end its name with .html.")
        require("matplotlib", "A report")


def _chosen(kinds: dict[str, str], flag: str, options: dict[str, Any]) -> Any:
    from pcbridge._cli.translation import build

    rivals = [getattr(pb, kind) for kind in kinds.values()]
    return build(getattr(pb, kinds[options[flag]]), options, rivals)


def _make_method(options: dict[str, Any], several: bool) -> Any:
    from pcbridge._methods.resample import PAPER_GRID

    if (options["method"] == "known-graph") != bool(options["graph"]):
        raise pb.InputError("--method known-graph and --graph FILE go together.")
    test = options["test"] and getattr(pb, TESTS[options["test"]])()
    method = _chosen(METHODS, "method", {**options, "test": test})
    if options["report"] and isinstance(method, pb.Resample) and not several:
        return replace(method, c_grid=PAPER_GRID)  # for the picture against c*
    return method
