"""What the pcbridge on the path offers and answers, as JSON values.

``python -m released.recording FILE``, with this folder's parent on the path, writes it
all. Each release's file was written at its commit, and is never written again.
"""

import dataclasses
import inspect
import json
import sys
import tempfile
import zlib
from pathlib import Path

from click.testing import CliRunner

import pcbridge as pb
from pcbridge._cli.main import commands

from released import release_6ec5ea1, release_5016569, release_e9e68bd, tables

CALLS = {**release_5016569.CALLS, **release_e9e68bd.CALLS, **release_6ec5ea1.CALLS}
COMMANDS = {
    **{
        flags: (tables.numeric(), f"--outcome v7 {flags}")
        for flags in release_5016569.COMMANDS
    },
    **{
        name: (data, f"--outcome v4 {flags}")
        for release in (release_e9e68bd, release_6ec5ea1)
        for name, (data, flags) in release.COMMANDS.items()
    },
}
PROGRAMS = release_e9e68bd.PROGRAMS
SEVERAL = release_6ec5ea1.SEVERAL
_TABLES = ("estimates", "runs", "hints", "tuning")
_WORDING = ("format", "notes", "warnings", "why_no_bounds")
_NOT_CALLED_BY_USERS = ("Result", "Results", "IndependenceTest", "EffectEstimator")


def call(name):
    data, options = CALLS[name]
    columns = getattr(data, "frames", [data])[0]
    last = list(getattr(columns, "names", columns))[-1]
    result = pb.estimate_effect(data, "v3", **{"outcome": last, "seed": 7, **options})
    return {
        **_comparable(result.to_dict()),
        "graphs": [zlib.crc32(graph.matrix.tobytes()) for graph in result.graphs],
        "reasons": zlib.crc32(",".join(result.runs["reason"]).encode()),
        "tables": {table: dict.fromkeys(getattr(result, table)) for table in _TABLES},
    }


def command(name):
    data, flags = COMMANDS[name]
    words = f"--exposure v3 --seed 7 --json {flags}".split()
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data.csv"), index=False)
        done = CliRunner().invoke(commands, ["estimate", f"{folder}/data.csv", *words])
    assert done.exit_code == 0, done.output
    line = next(line for line in done.output.split("\n") if line.startswith("{"))
    return _comparable(json.loads(line))


def several(name):
    return _comparable(SEVERAL[name]())


def program(name):
    return json.loads(json.dumps(PROGRAMS[name]()))


def _comparable(answer):
    """Wording and versions may change; only their keys are promised."""
    if "results" in answer:
        return {**answer, "results": list(map(_comparable, answer["results"]))}
    settings = {
        name: dict.fromkeys(value) if isinstance(value, dict) else value
        for name, value in answer["settings"].items()
    }
    # Rounding decides the order of hints of equal length, and of equal estimates.
    return {
        **answer,
        **dict.fromkeys(_WORDING),
        "estimates": sorted(answer["estimates"], key=lambda row: row["adjustment_set"]),
        "hints": sorted(answer["hints"]),
        "settings": settings,
        "errors": answer["settings"]["estimator"].get("errors"),
        "versions": dict.fromkeys(answer["versions"]),
    }


def _parameters(function):
    """The name, the kind and the default of each; an object's default is its class."""
    return [
        [
            p.name,
            p.kind.name,
            None if p.default is p.empty else repr(p.default).split("(")[0],
        ]
        for p in inspect.signature(function).parameters.values()
    ]


def _instances():
    """One of each kind of object that users are handed."""
    data = tables.followed().assign(weight=1.0)
    data.loc[:9, "v0"] = None
    results = pb.estimate_effects(
        data,
        ["v3"],
        [pb.Survival("v4", "died", 1)],
        method=pb.Orders(),
        missing=pb.Impute(2, 1),
        design=pb.Design("weight"),
    )
    untidy = results["v3", "v4"]
    plain = pb.estimate_effect(tables.numeric(5), "v3", "v4", method=pb.NoDiscovery())
    return {
        "Result": plain,
        "Results": results,
        "Graph": release_5016569.CHAIN,
        "Sample": pb.simulate.draw(seed=1),
        "Covariance": CALLS["covariance"][0],
        "Imputed": CALLS["imputed elsewhere"][0],
        "result.sensitivity()": plain.sensitivity(0.1, 0.1),
        "result.imputation": untidy.imputation,
        "result.design": untidy.design,
        "result.survival": untidy.survival,
        "result.overlap": untidy.overlap,
    }


def interface():
    signatures = {}
    attributes = {"commands": sorted(commands.commands)}
    for module in (pb, pb.simulate, pb.study):
        attributes[module.__name__] = sorted(module.__all__)
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value) and issubclass(value, Exception):
                attributes[name] = [base.__name__ for base in value.__mro__]
            elif callable(value) and name not in _NOT_CALLED_BY_USERS:
                signatures[name] = _parameters(value)
                if dataclasses.is_dataclass(value):
                    attributes[name] = [f.name for f in dataclasses.fields(value)]
    for label, instance in _instances().items():
        attributes[label] = [name for name in dir(instance) if name[0] != "_"]
        for name, method in inspect.getmembers(type(instance), inspect.isfunction):
            if name[0] != "_":
                signatures[f"{label}.{name}"] = _parameters(method)
    flags = {
        f"{name} {flag}": [p.nargs, list(getattr(p.type, "choices", ()))]
        for name, subcommand in commands.commands.items()
        for p in subcommand.params
        for flag in p.opts
    }
    return {"signatures": signatures, "attributes": attributes, "flags": flags}


if __name__ == "__main__":
    recorded = {
        "interface": interface(),
        "calls": {name: call(name) for name in CALLS},
        "commands": {name: command(name) for name in COMMANDS},
        "several": {name: several(name) for name in SEVERAL},
        "programs": {name: program(name) for name in PROGRAMS},
    }
    Path(sys.argv[1]).write_text(json.dumps(recorded, separators=(",", ":")) + "\n")
