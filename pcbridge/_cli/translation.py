"""From the options of a command to the objects of the library."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import click

import pcbridge as pb
from pcbridge._common.names import listed
from pcbridge._common.notices import was_announced
from pcbridge._common.running import Running, make_running
from pcbridge._data.preparation import Handling, column_names
from pcbridge._findings.finding import Finding
from pcbridge._knowledge.constraints import is_pattern, matches
from pcbridge._knowledge.knowledge import mentions, without
from pcbridge._pipeline.run import Settings

Options = Mapping[str, Any]
_DESIGN = ("weights", "clusters", "strata")


def read_data(options: Options) -> Any:
    reading = (
        "exclude",
        "categorical",
        "n",
        "sheet",
        "encoding",
        "separator",
        "decimal",
        "header",
    )
    given = {key: options[key] for key in reading}
    if given["separator"] in ("\\t", "tab"):
        given["separator"] = "\t"
    groups = [options[key] for key in _DESIGN[1:] if options.get(key)]
    given["categorical"] = [*given["categorical"], *groups]
    # These are not variables, so --columns need not name them.
    aside = [options[key] for key in (*_DESIGN, "event") if options.get(key)]
    columns = (
        list(dict.fromkeys([*options["columns"], *aside]))
        if options["columns"]
        else None
    )
    return pb.read_data(
        options["file"], columns=columns, na_values=options["na"] or None, **given
    )


def make_settings(options: Options, data: Any, method: Any, estimator: Any) -> Settings:
    names, missing = column_names(data), options["missing"]
    imputing = {
        key: options[key]
        for key in ("imputations", "iterations")
        if options[key] is not None
    }
    if imputing and (missing != "impute" or isinstance(data, pb.Imputed)):
        raise pb.InputError(
            f"--{next(iter(imputing))} goes with --missing impute, on data that are "
            "not imputed yet."
        )
    everything = options["splines"] == ["all"] and "all" not in names
    handling = Handling(
        pb.Impute(**imputing) if missing == "impute" else missing,
        "all" if everything else options["splines"],
        pb.Design(*map(options.get, _DESIGN)),
    )
    knowledge = _knowledge(options, names)
    return Settings(
        method, options["adjustment"], estimator, knowledge, options["level"], handling
    )


def running(options: Options) -> Running:
    return make_running(options["seed"], options["jobs"], progress=True)


def _knowledge(options: Options, names: tuple) -> pb.Knowledge:
    known = pb.Knowledge()
    if options["knowledge"]:
        known = pb.read_knowledge(options["knowledge"])
        if unused := _left_out(known, options, names):
            tell([f"Not in use, though in the knowledge: {listed(unused)}."])
            known = without(known, unused)
    if known.tiers and options["tier"]:
        raise pb.InputError(
            "Give tiers with --tier or in the knowledge file, not both."
        )
    tiers = [[... if n == "..." else n for n in tier] for tier in options["tier"]]
    return pb.Knowledge(
        tiers=tiers or known.tiers,
        forbidden=[*known.forbidden, *options["forbid"]],
        adjacent=options["adjacent"],
        required=[*known.required, *options["require"]],
        before=options["before"],
        context_all=options["context_all"],
        context_tier=options["context_tier"],
    )


def _left_out(known: pb.Knowledge, options: Options, names: tuple) -> list[str]:
    """The names and patterns in a knowledge file whose columns the flags leave out."""

    def among(entry: str, columns: Iterable[Any]) -> bool:
        return any(
            matches(entry, c) if is_pattern(entry) else entry == c for c in columns
        )

    absent = {entry for entry, _ in mentions(known) if not among(entry, names)}
    return sorted(
        e for e in absent if options["columns"] or among(e, options["exclude"])
    )


def build(kind: Any, options: Options, rivals: Iterable[Any] = ()) -> Any:
    """Settings of this kind. An option that only its `rivals` take gets a note."""

    def given(settings: Any) -> dict[str, Any]:
        fields = (field.name for field in dataclasses.fields(settings))
        return {key: options[key] for key in fields if options.get(key) is not None}

    own = given(kind)
    idle = dict.fromkeys(
        key for rival in rivals for key in given(rival) if key not in own
    )
    tell(
        f"--{key.replace('_', '-')} does not apply to {kind.__name__}." for key in idle
    )
    return kind(**own)


def tell(notes: Iterable[str]) -> None:
    for note in notes:
        if not was_announced(Finding(note, "note")):
            click.echo(f"Note: {note}", err=True)
