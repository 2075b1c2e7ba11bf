"""Checking a graph, and learning one. ``--only cohort`` needs R's micd."""

from __future__ import annotations

import functools
import itertools
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from scipy.special import expit

import pcbridge as pb
from pcbridge._bridge.startup import run_rscript

from cells import Answer, analyse_drawn, answers
from cohort import WAVES
from common import parse, print_table
from confounding import Drawn

_VARIABLES = 8
_CHANCE_OF_AN_EDGE = 0.35
_CURVES = (
    np.tanh,
    lambda x: np.sin(1.5 * x),
    np.square,
    np.abs,
    lambda x: np.exp(x.clip(-3, 3) / 2),
)


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (values.std() or 1)


@dataclass(frozen=True, kw_only=True)
class World:
    """Each variable is a sum over its parents in a random DAG, plus noise."""

    n: int
    categories: bool = False  # half of the variables, by a multinomial logit
    curves: bool = False
    products: bool = False  # of each variable's first two parents
    skewed: bool = False
    clusters: int = 0  # with effects of their own; two variables are theirs alone
    weights: bool = False  # rows are sampled by the last variable and the third
    gaps: bool = False  # in three variables, at random given the first

    def draw(self, rng: np.random.Generator) -> Drawn:
        dag = np.triu(rng.random((_VARIABLES, _VARIABLES)) < _CHANCE_OF_AN_EDGE, 1)
        names = [f"v{k}" for k in range(_VARIABLES)]
        n = 2 * self.n if self.weights else self.n
        shares = rng.dirichlet(np.full(self.clusters or 1, 3))
        cluster = rng.choice(len(shares), size=n, p=shares)
        data = pd.DataFrame(index=range(n))
        for k, name in enumerate(names):
            parents = data[list(itertools.compress(names, dag[:, k]))]
            data[name] = self._variable(parents, cluster, k, rng)
        options = {
            "graph": nx.from_pandas_adjacency(
                pd.DataFrame(dag * 1, names, names), nx.DiGraph
            ),
            "splines": "auto" if self.curves or self.products else None,
        }
        if self.clusters:
            data["cluster"] = cluster
            options["design"] = pb.Design(clusters="cluster")
        if self.weights:
            chance = 0.1 + 0.8 * expit(_standardised(data["v7"] + data["v2"]))
            data = data.assign(w=1 / chance)[rng.random(n) < chance]
            options["design"] = pb.Design(weights="w")
        if self.gaps:
            chance = expit(_standardised(data["v0"].rank()) - 1.7)
            for name in ("v2", "v4", "v6"):
                data[name] = data[name].mask(rng.random(n) < chance)
            options["missing"] = pb.Impute(imputations=10, iterations=5)
        return Drawn(data, 0, options)

    def _variable(
        self,
        parents: pd.DataFrame,
        cluster: np.ndarray,
        k: int,
        rng: np.random.Generator,
    ) -> np.ndarray:
        n = len(parents)
        of_cluster = rng.normal(size=self.clusters or 1)[cluster]
        if self.categories and k % 2:
            levels = rng.integers(2, 5)
            pulls = [2 * self._sum(parents, rng) + rng.normal() for _ in range(levels)]
            noise = rng.gumbel(size=(levels, n)) + 0.5 * np.outer(
                range(levels), of_cluster
            )
            return np.array(list("abcd"))[(pulls + noise).argmax(axis=0)]
        noise = rng.lognormal(0, 0.7, n) if self.skewed else rng.normal(size=n)
        if self.clusters:
            noise = (
                of_cluster if k in (0, 2) and parents.empty else noise + of_cluster / 2
            )
        return self._sum(parents, rng) + noise

    def _sum(self, parents: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
        terms = []
        for _, parent in parents.items():
            if not pd.api.types.is_numeric_dtype(parent):
                term = rng.normal(size=4)[pd.factorize(parent)[0]]
            elif self.curves:
                term = _CURVES[rng.integers(len(_CURVES))](_standardised(parent))
            else:
                term = parent
            terms.append(_standardised(np.asarray(term)))
        if self.products and len(terms) > 1:
            terms.append(terms[0] * terms[1])
        sizes = rng.uniform(0.3, 0.7, len(terms)) * rng.choice([-1, 1], len(terms))
        return sizes @ np.reshape(terms, (len(terms), len(parents)))


WORLDS = {
    "linear, 500 rows": World(n=500),
    "skewed noise, 500": World(n=500, skewed=True),
    "categories, 300": World(n=300, categories=True),
    "categories, 5,000": World(n=5000, categories=True),
    "curves, 300": World(n=300, curves=True),
    "curves, 5,000": World(n=5000, curves=True),
    "categories, curves and products, 2,000": World(
        n=2000, categories=True, curves=True, products=True
    ),
    "30 clusters, 1,500": World(n=1500, clusters=30),
    "100 clusters and categories, 2,000": World(n=2000, clusters=100, categories=True),
    "weights, 1,000": World(n=1000, weights=True),
    "gaps, 1,000": World(n=1000, gaps=True),
    "gaps and curves, 1,000": World(n=1000, gaps=True, curves=True),
}


def _check(drawn: Drawn) -> Answer:
    start = time.perf_counter()
    checked = pb.check_graph(drawn.data, seed=1, progress=False, **drawn.options)
    return Answer(
        covers=not checked.refuted, length=0, seconds=time.perf_counter() - start
    )


def true_graph(drawn: Drawn) -> Answer:
    """With whether `KnownGraph` warns of it."""
    options = dict(drawn.options)
    method = pb.KnownGraph(options.pop("graph"))
    question = {"exposure": "v4", "outcome": "v6", "knowledge": None, "preset": "paper"}
    options |= {**question, "method": method}
    result = analyse_drawn(drawn._replace(options=options))
    warns = any("refute" in text for text in result.notes)
    return _check(drawn)._replace(warns=warns)


def without_an_edge(drawn: Drawn) -> Answer:
    graph = drawn.options["graph"].copy()
    graph.remove_edges_from(list(graph.edges)[-1:])
    return _check(drawn._replace(options={**drawn.options, "graph": graph}))


def level(options: dict) -> None:
    rows = []
    for name, world in WORLDS.items():
        true = answers(name, world.draw, 400, options, true_graph)
        false = answers(name, world.draw, 100, options, without_an_edge)
        figures = [~true["covers"], true["warns"], ~false["covers"]]
        rows.append([name, *(f"{one.mean():.3f}" for one in figures)])
    titles = ["the true graph is refuted", "`KnownGraph` warns", "without one edge"]
    print_table(["data", *titles], rows)


# tpc's cohort, whose true graph is known.

_OF_MICD = {
    ("complete", "tpc with `mixCItest`"): "complete",
    ("gaps", "tpc with `mixCItwd`, which deletes test by test"): "deletion",
    ("gaps", "tpc with `mixMItest`, on 10 tables from mice"): "imputed",
}


def _pairs(marks: pd.DataFrame) -> set[frozenset[str]]:
    return {frozenset(pair) for pair, mark in marks.stack().items() if mark}


def cohort(_: dict) -> None:
    script = Path(__file__).with_name("micd.R").resolve()
    with tempfile.TemporaryDirectory() as folder:
        run_rscript(script, folder)
        graph_in = functools.partial(pd.read_csv, index_col=0)
        true = _pairs(graph_in(f"{folder}/true.csv"))
        found = {}
        for table in ("complete", "gaps"):
            learned = pb.learn_graph(
                f"{folder}/{table}.rds",
                knowledge=WAVES,
                missing="impute",
                resamples=0,
                seed=1,
            )
            found[table, "pcbridge"] = _pairs(learned.graph.to_frame())
        for key, file in _OF_MICD.items():
            found[key] = _pairs(graph_in(f"{folder}/{file}.csv"))
    rows = [
        [*key, len(own & true), len(true - own), len(own - true)]
        for key, own in sorted(found.items())
    ]
    print_table(["table", "search", "true edges found", "missed", "false"], rows)


PARTS = {"level": level, "cohort": cohort}

if __name__ == "__main__":
    chosen, given = parse(__doc__, list(PARTS))
    for part in chosen:
        PARTS[part](given)
