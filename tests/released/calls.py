"""A spread of calls and commands, and the interface, as JSON values.

``python tests/released/calls.py FILE`` records what the pcbridge on the path gives.
``5016569.json`` was recorded so at that commit, and is never recorded again.
"""

import inspect
import json
import sys
import tempfile
import zlib
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import pcbridge as pb
from pcbridge._cli.main import commands

# The last digits of a fitted learner depend on these libraries' versions.
LEARNERS = ("scikit-learn", "xgboost")


def numeric(size=8, n=400):
    rng = np.random.RandomState(size)  # its stream is frozen across numpy's versions
    arrows = np.triu(rng.rand(size, size) < 4 / size, 1)
    weights = arrows * rng.uniform(0.3, 0.7, (size, size))
    values = rng.randn(n, size) @ np.linalg.inv(np.eye(size) - weights)
    return pd.DataFrame(values.round(6), columns=[f"v{k}" for k in range(size)])


def treated():
    data = numeric(5)
    return data.assign(v3=np.where(data.v3 > 0, "yes", "no"))


def sick():
    return treated().assign(v4=lambda data: data.v4 > 0.3)


def with_sites():
    return treated().assign(v1=lambda d: pd.qcut(d.v1, 4, labels=list("bdac")))


def with_gaps():
    return numeric().assign(v1=lambda data: data.v1.mask(data.index % 9 == 0))


class OwnTest:
    def prepare(self, data):
        def z(a, b, given):
            inverse = np.linalg.inv(np.corrcoef(data[[a, b, *given]].to_numpy().T))
            return -20 * inverse[0, 1] / np.sqrt(inverse[0, 0] * inverse[1, 1])

        return z


def resample(*arguments, **options):
    return {"method": pb.Resample(*arguments, engine="native", **options)}


def every_set(estimator):
    return {"method": pb.NoDiscovery(), "estimator": estimator}


TIERS = pb.Knowledge(
    [["v0", "v1"], ..., ["v7"]], forbidden=[("v5", "v2")], before=[("v2", "v4")]
)
CHAIN = pb.Graph(np.eye(5, k=1) + np.eye(5, k=-1), list(numeric(5)))
CURVE = make_pipeline(PolynomialFeatures(2), LinearRegression())
CALLS = {
    "default": (numeric(), resample()),
    "tiers": (numeric(), {**resample(), "knowledge": TIERS}),
    "context": (
        numeric(),
        {**resample(), "knowledge": pb.Knowledge(context_all=["v0"])},
    ),
    "per-call": (numeric(), resample(60, draws="per-call", screen="tier")),
    "truncated": (numeric(), resample(truncate=1.5, rule="conservative")),
    "sepset": (numeric(), resample(rule="sepset", max_conditioning=2)),
    "fewest-kept": (numeric(), resample(40, "fewest-kept")),
    "grid": (numeric(), {**resample(c_grid=[0.005, 0.1], nu=0.04), "level": 0.9}),
    "optimal": (numeric(), {**resample(), "adjustment": "optimal"}),
    "earlier": (
        numeric(),
        {**resample(), "knowledge": TIERS, "adjustment": "parents+earlier"},
    ),
    "wide": (numeric(24), resample(20)),
    "wide, sepset": (numeric(24), resample(10, rule="sepset", max_conditioning=3)),
    "wide, truncated": (numeric(20), resample(10, truncate=1, rule="conservative")),
    "wider than a word": (numeric(70), resample(30, 0.3)),
    "ranks": (numeric(), resample(test=pb.RankFisherZ())),
    "own test": (numeric(5), resample(test=OwnTest())),
    "dropped rows": (with_gaps(), {**resample(), "missing": "drop"}),
    "covariance": (pb.Covariance(numeric().cov(), 400), resample()),
    "naive": (numeric(), {"method": pb.Naive(engine="native", screen="local")}),
    "naive, wide": (numeric(24), {"method": pb.Naive(engine="native", screen="auto")}),
    "bootstrap": (numeric(), {"method": pb.Bootstrap(30, engine="native")}),
    "orders": (numeric(), {"method": pb.Orders()}),
    "orders, tiers": (numeric(), {"method": pb.Orders(14), "knowledge": TIERS}),
    "orders, approximate": (numeric(25), {"method": pb.Orders()}),
    "known graph": (numeric(5), {"method": pb.KnownGraph(CHAIN)}),
    "a category": (with_sites(), every_set(pb.Linear())),
    "HC3": (with_sites(), every_set(pb.Linear("HC3", contrast=("yes", "no")))),
    "contrast": (numeric(5), every_set(pb.Linear(contrast=(3, 1)))),
    "learner: GCM": (numeric(5), resample(20, test=pb.GCM())),
    "learner: GCM, own": (with_sites(), resample(test=pb.GCM(LinearRegression(), 3))),
    "learner: g-formula": (with_sites(), every_set(pb.GFormula())),
    "learner: g-formula, risk": (sick(), every_set(pb.GFormula())),
    "learner: g-formula, curve": (numeric(5), every_set(pb.GFormula(CURVE, (1, -1)))),
    "learner: IPW": (with_sites(), every_set(pb.IPW())),
    "learner: IPW, own": (
        sick(),
        every_set(pb.IPW(LogisticRegression(), ("yes", "no"))),
    ),
    "learner: AIPW": (with_sites(), every_set(pb.AIPW())),
    "learner: AIPW, risk": (sick(), every_set(pb.AIPW(None, None, 3, ("yes", "no")))),
}
COMMANDS = [
    "--engine native --runs 30 --c-star 0.02 --nu 0.02 --max-neighbours 4 --jobs 2",
    "--engine native --draws per-call --truncate 2 --screen local --test rank",
    "--method orders --margin 8 --search exact --tier v0 --tier ... --tier v7",
    "--method no-discovery --exclude v1,v2 --errors HC3 --contrast 0 2 --level 0.9",
    "--method bootstrap --engine native --runs 20 --alpha 0.05 --columns v7,v3,v0,v2",
    "--engine native --before v0 v3 --forbid v1 v2 --adjacent v3 v7 --context-tier v0",
]


def call(name):
    data, options = CALLS[name]
    outcome = list(getattr(data, "names", data))[-1]
    result = pb.estimate_effect(data, "v3", outcome, seed=7, **options)
    graphs = [zlib.crc32(graph.matrix.tobytes()) for graph in result.graphs]
    tables = {
        table: list(getattr(result, table))
        for table in ("estimates", "runs", "hints", "tuning")
    }
    return {
        **_comparable(result.to_dict()),
        "graphs": graphs,
        "reasons": zlib.crc32(",".join(result.runs["reason"]).encode()),
        "tables": {table: dict.fromkeys(names) for table, names in tables.items()},
    }


def command(flags):
    with tempfile.TemporaryDirectory() as folder:
        numeric().to_csv(Path(folder, "data.csv"), index=False)
        words = f"--exposure v3 --outcome v7 --seed 7 --json {flags}".split()
        done = CliRunner().invoke(commands, ["estimate", f"{folder}/data.csv", *words])
    line = next(line for line in done.output.split("\n") if line.startswith("{"))
    return _comparable(json.loads(line))


def _comparable(answer):
    """Wording and versions may change; only their keys are promised."""
    settings = {
        name: dict.fromkeys(value) if isinstance(value, dict) else value
        for name, value in answer["settings"].items()
    }
    # Rounding decides the order of hints of equal length, and of equal estimates.
    return {
        **answer,
        "estimates": sorted(answer["estimates"], key=lambda row: row["adjustment_set"]),
        "hints": sorted(answer["hints"]),
        "settings": settings,
        "versions": dict.fromkeys(answer["versions"]),
        "format": None,
        "notes": None,
    }


def _parameters(function):
    return [
        [
            p.name,
            p.kind.name,
            None if p.default is p.empty else repr(p.default).split("(")[0],
        ]
        for p in inspect.signature(function).parameters.values()
    ]


def interface():
    result = pb.estimate_effect(numeric(5), "v3", "v4", method=pb.NoDiscovery())
    instances = [result, CHAIN, pb.simulate.draw(seed=1), CALLS["covariance"][0]]
    signatures, attributes = {}, {}
    for module in (pb, pb.simulate, pb.study):
        attributes[module.__name__] = sorted(module.__all__)
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value) and issubclass(value, Exception):
                attributes[name] = [base.__name__ for base in value.__mro__]
            elif callable(value) and name not in ("Result", "IndependenceTest"):
                signatures[name] = _parameters(value)
    for instance in instances:
        kind = type(instance)
        attributes[kind.__name__] = [a for a in dir(instance) if a[0] != "_"]
        for name, method in inspect.getmembers(kind, inspect.isfunction):
            if name[0] != "_":
                signatures[f"{kind.__name__}.{name}"] = _parameters(method)
    flags = {
        f"{name} {flag}": [p.nargs, list(getattr(p.type, "choices", ()))]
        for name, subcommand in commands.commands.items()
        for p in subcommand.params
        for flag in p.opts
    }
    attributes["commands"] = sorted(commands.commands)
    return {"signatures": signatures, "attributes": attributes, "flags": flags}


if __name__ == "__main__":
    recorded = {
        "learners": [metadata.version(library) for library in LEARNERS],
        "interface": interface(),
        "calls": {name: call(name) for name in CALLS},
        "commands": {flags: command(flags) for flags in COMMANDS},
    }
    Path(sys.argv[1]).write_text(json.dumps(recorded, separators=(",", ":")) + "\n")
