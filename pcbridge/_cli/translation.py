"""From the options of a command to the objects of the library."""

from __future__ import annotations

import dataclasses
import itertools
from typing import Any, Iterable, Mapping

import click
import pandas as pd

import pcbridge as pb
from pcbridge._checks import find_name, listed
from pcbridge._data.table import Table, make_table
from pcbridge._progress import was_announced

Options = Mapping[str, Any]


def load_table(options: Options) -> Table:
    reading = ("exclude", "sheet", "encoding", "separator", "decimal", "header")
    given = {key: options[key] for key in reading}
    if given["separator"] in ("\\t", "tab"):
        given["separator"] = "\t"
    data = pb.read_data(options["file"], columns=options["columns"] or None, **given)
    if isinstance(data, pd.DataFrame):
        for role in ("exposure", "outcome"):  # a slip here is the first thing to mend
            find_name(options[role], list(data.columns), f"the {role}")
        for name in options["categorical"]:
            find_name(name, list(data.columns), "in --categorical")
            data[name] = data[name].astype("category")
    elif options["categorical"]:
        raise pb.InputError("A covariance matrix has no categories.")
    return make_table(data, options["missing"])


def make_knowledge(options: Options, table: Table) -> pb.Knowledge:
    known = pb.Knowledge()
    if options["knowledge"]:
        known = pb.read_knowledge(options["knowledge"])
        named = {
            *itertools.chain(*(known.tiers or ()), *known.forbidden, *known.required)
        }
        unused = (
            named - {*table.names}
            if options["columns"]
            else named & {*options["exclude"]}
        )
        if unused:
            tell([f"Not in use, though in the knowledge: {listed(sorted(unused))}."])
            known = _restricted(known, named - unused)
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


def _restricted(known: pb.Knowledge, columns: set[Any]) -> pb.Knowledge:
    """A file's knowledge of the chosen columns alone."""
    tiers = [[name for name in tier if name in columns] for tier in known.tiers or ()]
    return pb.Knowledge(
        tiers or None,
        forbidden=[pair for pair in known.forbidden if columns.issuperset(pair)],
        required=[pair for pair in known.required if columns.issuperset(pair)],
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
        if not was_announced(note):
            click.echo(f"Note: {note}", err=True)
