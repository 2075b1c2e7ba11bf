"""``pcbridge study``."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, get_args

import click
from click import option

import pcbridge as pb
from pcbridge._cli.flags import declaring, shared
from pcbridge._cli.flags.declaring import Decorator, Options
from pcbridge._common.arguments import check_choice
from pcbridge._common.choices import DrawsKind, Preset
from pcbridge._findings.wording import flag_of
from pcbridge._registry import METHODS, ORACLES, load_class

if TYPE_CHECKING:
    from pcbridge._discovery.interface import Method
    from pcbridge.simulate import Setting

_FIGURES = ("1", "2", "3", "2.1", "2.2", "2.3")
_USUAL_METHODS = ("resample", "orders", "no-discovery")
_SETTING_FIELDS = ("variables", "neighbours", "n", "tiers", "noise", "family")
_PRINTED_COLUMNS = [
    "setting",
    "method",
    "coverage",
    "coverage_se",
    "coverage_all",
    "length",
    "hull_length",
    "kept",
    "no_answer",
]

Combination = dict[str, Any]  # a value for each flag that was given


def _grid(flag: str, parse: Callable[[str], object], text: str) -> Decorator:
    def parse_list(given: str) -> list[object]:
        return [parse(part.strip()) for part in given.split(",")]

    return option(
        flag,
        type=parse_list,
        multiple=True,
        callback=declaring.joined,
        metavar="LIST",
        help=text,
    )


@click.command()
@_grid("--variables", int, "Columns.  [default: 10]")
@_grid("--neighbours", float, "Expected neighbours of each.  [default: 7]")
@_grid("--n", int, "Rows.  [default: 500]")
@_grid("--tiers", str, "paper, outcome-last.  [default: paper]")
@_grid("--noise", str, "normal, heavy, skewed, uniform.  [default: normal]")
@_grid("--family", str, "random, hubs.  [default: random]")
@_grid(
    "--method",
    str,
    "resample, orders, naive, bootstrap, no-discovery, oracle, true-class.  "
    "[default: resample,orders,no-discovery]",
)
@_grid("--runs", int, "For resample and bootstrap.")
@_grid("--c-star", declaring.c_star, "For resample.")
@_grid("--draws", str, "per-test, per-call.")
@_grid("--truncate", float, "For resample.")
@_grid("--screen", str, "auto, graph, tier, local.")
@_grid("--alpha", float, "For naive and bootstrap.")
@_grid("--engine", str, "native, tpc.  [default: native]")
@option(
    "--preset",
    type=declaring.choice(Preset),
    help="It fills in the rest for each method. With robust, the methods are by "
    "default its own and no-discovery.  [default: paper]",
)
@option("--datasets", type=int, default=500, help="In each setting.  [default: 500]")
@option(
    "--paper",
    type=click.Choice([*_FIGURES, "all"]),
    help="Redraw this figure or appendix of the paper, in place of a grid.",
)
@shared.confidence
@shared.running
@option("--scheduler", metavar="ADDRESS", help="Run on this dask cluster.")
@option("--folder", help="Keep finished work here, and resume from it.")
@option("--out", help="A CSV file for the full table; with --paper, a folder.")
def study(**options: Any) -> None:
    """Measure coverage on simulated data.

    A LIST is comma-separated values, and every combination is run.
    """
    running = {
        "datasets": options["datasets"],
        "level": options["level"],
        "seed": options["seed"] or 0,
        "n_jobs": options["jobs"],
        "client": options["scheduler"],
        "folder": options["folder"],
    }
    if options["paper"]:
        _redraw_the_paper(options, running)
    else:
        _run_grid(options, running)


def _run_grid(options: Options, running: Options) -> None:
    from pcbridge._files.writing import check_writable, write_csv

    if options["out"]:
        check_writable(options["out"])
    settings = {
        _label(combination) or "default": _setting(combination)
        for combination in _combinations(options, _SETTING_FIELDS)
    }
    preset: Preset = options["preset"] or "paper"
    arms = {
        label: pb.study.Arm(method, preset=preset)
        for label, method in _methods(options)
    }
    table = pb.study.run(settings, arms, **running)
    for place, field in enumerate(_SETTING_FIELDS, start=1):
        column = [getattr(settings[label], field) for label in table["setting"]]
        table.insert(place, field, column)
    if options["as_json"]:
        click.echo(table.to_json(orient="records", double_precision=15))
    else:
        printed = table[_PRINTED_COLUMNS]
        click.echo(printed.to_string(index=False, float_format="%.3f", na_rep="-"))
    if options["out"]:
        write_csv(options["out"], table)


def _combinations(options: Options, names: Iterable[str]) -> list[Combination]:
    lists = {name: options[name] for name in names if options.get(name)}
    return [dict(zip(lists, chosen)) for chosen in itertools.product(*lists.values())]


def _label(combination: Combination) -> str:
    return " ".join(
        f"{name}={value}".removesuffix(".0") for name, value in combination.items()
    )


def _setting(combination: Combination) -> Setting:
    """With few variables, the usual number of neighbours is cut to what fits."""
    usual = pb.simulate.Setting()
    variables = combination.get("variables", usual.variables)
    fields = {"neighbours": min(usual.neighbours, variables - 1), **combination}
    return pb.simulate.Setting(**fields)


def _methods(options: Options) -> Iterator[tuple[str, Method | str]]:
    """Each with its label. A known graph is what the two oracles stand for."""
    from pcbridge._analysis.presets import PRESETS  # only now, so that --help is quick

    choices = [name for name in METHODS if name != "known-graph"]
    names = options["method"] or _USUAL_METHODS
    if options["preset"] == "robust" and not options["method"]:
        yield "robust", PRESETS["robust"].method
        names = ["no-discovery"]
    for name in names:
        check_choice("--method", name, [*choices, *ORACLES])
        if name in ORACLES:
            yield name, name
            continue
        kind = load_class(METHODS[name])
        fields = [field.name for field in dataclasses.fields(kind)]
        for combination in _combinations(options, fields):
            yield f"{name} {_label(combination)}".strip(), kind(**combination)


def _redraw_the_paper(options: Options, running: Options) -> None:
    from pcbridge._common.extras import require
    from pcbridge._files.writing import make_folder, write_csv
    from pcbridge.study._figures import draw_experiment
    from pcbridge.study._paper import EXPERIMENTS, run_experiment

    _refuse_changes_to_the_experiment(options)
    require("matplotlib", "Drawing")
    folder = make_folder(options["out"] or "figures")
    names = _FIGURES if options["paper"] == "all" else [options["paper"]]
    for name in names:
        table = run_experiment(name, options["draws"] or get_args(DrawsKind), **running)
        kind = "appendix" if "." in name else "figure"
        stem = folder / f"{kind}-{name}"
        write_csv(f"{stem}.csv", table)
        draw_experiment(EXPERIMENTS[name].title, table).savefig(f"{stem}.png", dpi=100)
        click.echo(f"{stem}.png\n{stem}.csv")


def _refuse_changes_to_the_experiment(options: Options) -> None:
    grids = [name for name in options if isinstance(options[name], list)]
    given = [name for name in grids if options[name] and name != "draws"]
    if options["preset"]:
        given.append("preset")
    if options["as_json"]:
        given.append("json")
    if given:
        raise pb.InputError(
            f"--paper fixes the experiment; leave out {flag_of(given[0])}."
        )
