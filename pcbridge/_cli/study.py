"""``pcbridge study``."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import click
from click import option

import pcbridge as pb
from pcbridge._cli import options as shared
from pcbridge._cli.options import METHODS

_ORACLES = ("oracle", "true-class")
_FIGURES = ("1", "2", "3", "2.1", "2.2", "2.3")
_SETTING = ("variables", "neighbours", "n", "tiers", "noise", "family")
_SHOWN = "coverage coverage_se coverage_all length hull_length kept no_answer".split()


def _grid(flag: str, kind: Callable[[str], Any], text: str) -> Any:
    def several(value: str) -> list:
        return [kind(part.strip()) for part in value.split(",")]

    return option(
        flag,
        type=several,
        multiple=True,
        callback=shared.joined,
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
@_grid("--c-star", shared.c_star, "For resample.")
@_grid("--draws", str, "per-test, per-call.")
@_grid("--truncate", float, "For resample.")
@_grid("--screen", str, "auto, graph, tier, local.")
@_grid("--alpha", float, "For naive and bootstrap.")
@_grid("--engine", str, "native, tpc.  [default: native]")
@option("--datasets", type=int, default=500, help="In each setting.  [default: 500]")
@option(
    "--paper",
    type=shared.choice(*_FIGURES, "all"),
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
    from pcbridge._files.writing import check_writable, write_csv

    running = {
        **{key: options[key] for key in ("datasets", "level", "folder")},
        "seed": options["seed"] or 0,
        "n_jobs": options["jobs"],
        "client": options["scheduler"],
    }
    if options["paper"]:
        _redraw(options, running)
        return
    if options["out"]:
        check_writable(options["out"])
    settings = {
        _label(values) or "default": _setting(values)
        for values in _combinations(options, _SETTING)
    }
    table = pb.study.run(settings, dict(_methods(options)), **running)
    for place, field in enumerate(_SETTING, 1):
        column = [getattr(settings[label], field) for label in table["setting"]]
        table.insert(place, field, column)
    if options["as_json"]:
        click.echo(table.to_json(orient="records", double_precision=15))
    else:
        shown = table[["setting", "method", *_SHOWN]]
        click.echo(shown.to_string(index=False, float_format="%.3f", na_rep="-"))
    if options["out"]:
        write_csv(options["out"], table)


def _combinations(options: dict, keys: Any) -> list[dict[str, Any]]:
    lists = {key: options[key] for key in keys if options.get(key)}
    return [dict(zip(lists, values)) for values in itertools.product(*lists.values())]


def _label(values: dict[str, Any]) -> str:
    return " ".join(
        f"{key}={value}".removesuffix(".0") for key, value in values.items()
    )


def _setting(values: dict[str, Any]) -> Any:
    usual = {"neighbours": min(7, values.get("variables", 10) - 1)}
    return pb.simulate.Setting(**{**usual, **values})


def _methods(options: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    from pcbridge._common.arguments import check_choice

    known = [name for name in METHODS if name != "known-graph"]
    for name in options["method"] or ("resample", "orders", "no-discovery"):
        check_choice("--method", name, [*known, *_ORACLES])
        if name in _ORACLES:
            yield name, name
            continue
        kind = getattr(pb, METHODS[name])
        for values in _combinations(
            options, [f.name for f in dataclasses.fields(kind)]
        ):
            yield f"{name} {_label(values)}".strip(), kind(**values)


def _redraw(options: dict[str, Any], running: dict[str, Any]) -> None:
    from pcbridge._common.extras import require
    from pcbridge._files.writing import make_folder, write_csv
    from pcbridge.study._figures import draw_experiment
    from pcbridge.study._paper import EXPERIMENTS, run_experiment

    fixed = [
        k for k, v in options.items() if v and isinstance(v, list) and k != "draws"
    ]
    if fixed or options["as_json"]:
        flag = (*fixed, "json")[0].replace("_", "-")
        raise pb.InputError(f"--paper fixes the experiment; leave out --{flag}.")
    require("matplotlib", "Drawing")
    folder = make_folder(options["out"] or "figures")
    for name in _FIGURES if options["paper"] == "all" else [options["paper"]]:
        table = run_experiment(name, options["draws"] or shared.DRAWS, **running)
        stem = folder / f"{'appendix' if '.' in name else 'figure'}-{name}"
        write_csv(f"{stem}.csv", table)
        draw_experiment(EXPERIMENTS[name][0], table).savefig(f"{stem}.png", dpi=100)
        click.echo(f"{stem}.png\n{stem}.csv")
