"""Wide tables, and questions whose direction is unknown. It needs R's hdm."""

from __future__ import annotations

import functools
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import pcbridge as pb
from pcbridge._bridge.startup import run_rscript
from pcbridge.simulate import Setting

from cells import Answer, answers, preset
from common import for_each_dataset, parse, print_table
from confounding import Drawn

_Z = 1.96
_FOLDER = Path("build/real")


# Sparse graphs, of which nothing is known but that the outcome is no cause.


class Sparse(NamedTuple):
    variables: int
    n: int
    neighbours: int
    is_scaled: bool = True  # as in the paper; otherwise the weights are 0.3 to 0.9
    takes_the_worst: bool = True  # the most confounded pair, or any that is confounded

    def draw(self, rng: np.random.Generator) -> Drawn:
        """A pair whose crude interval misses."""
        weights = Setting(self.variables, self.neighbours, self.n).draw(rng).weights
        if not self.is_scaled:
            weights = np.sign(weights) * rng.uniform(0.3, 0.9, weights.shape)
        effects = np.linalg.inv(np.eye(self.variables) - weights)
        values = rng.standard_normal((self.n, self.variables)) @ effects
        bias = self._crude_errors(effects.T @ effects, effects)
        misses = self._crude_errors(np.cov(values.T), effects) > _Z
        pairs = np.argwhere(misses & (bias > _Z))
        if self.takes_the_worst:
            x, y = pairs[bias[tuple(pairs.T)].argmax()].tolist()
        else:
            x, y = rng.choice(pairs).tolist()
        data = pd.DataFrame(values)
        data.attrs["parents"] = np.flatnonzero(weights[:, x]).tolist()
        options = {"exposure": x, "outcome": y, "knowledge": None}
        return Drawn(data, float(effects[x, y]), options)

    def _crude_errors(self, covariance: np.ndarray, effects: np.ndarray) -> np.ndarray:
        """[x, y] for x before y: the crude slope's error, in standard errors."""
        variances = covariance.diagonal()
        slopes = covariance / variances[:, None]
        residual = (variances - covariance * slopes).clip(1e-12)
        errors = np.sqrt(residual / variances[:, None] / self.n)
        return np.triu(np.abs(slopes - effects) / errors, 1)


def _over_the_true_set(drawn: Drawn, **options: object) -> Answer:
    x, y = drawn.options["exposure"], drawn.options["outcome"]
    parents = drawn.data.attrs["parents"]
    known = pb.estimate_effect(
        drawn.data[[*parents, x, y]],
        x,
        y,
        knowledge=pb.Knowledge([parents, [x], [y]]),
        method=pb.NoDiscovery(),
    )
    answer = preset(drawn._replace(options={**drawn.options, **options}))
    return answer._replace(length=answer.length / known.length)


def robust(drawn: Drawn) -> Answer:
    return _over_the_true_set(drawn)


def resample(drawn: Drawn) -> Answer:
    method = pb.Resample(engine="native")
    return _over_the_true_set(drawn, preset="paper", method=method)


SPARSE = {
    "100, 120, 2": Sparse(100, 120, 2),
    "100, 120, 3": Sparse(100, 120, 3),
    "100, 120, 3; any pair": Sparse(100, 120, 3, takes_the_worst=False),
    "100, 120, 2; unscaled": Sparse(100, 120, 2, is_scaled=False),
    "1,000, 150, 2": Sparse(1000, 150, 2),
    "1,000, 150, 3": Sparse(1000, 150, 3),
    "1,000, 150, 3; any pair": Sparse(1000, 150, 3, takes_the_worst=False),
    "1,000, 150, 2; unscaled": Sparse(1000, 150, 2, is_scaled=False),
}


def _figures(cell: pd.DataFrame) -> dict[str, str]:
    return {
        "covers": f"{cell['covers'].mean():.3f}",
        "length": f"{cell['length'].median():.2f}",
        "warns": f"{cell['warns'].mean():.2f}",
    }


def sparse(options: dict) -> None:
    rows = []
    for name, design in SPARSE.items():
        cells = [
            answers(name, design.draw, 200, options, a) for a in (robust, resample)
        ]
        rows.append([name, *map(_figures, cells)])
    print_table(["variables, rows, neighbours", "the preset", "`Resample`"], rows)


# Real genes that are known to come first. The constants were chosen on the tumours, and
# on three tables that are not here.

_GENES = 600
_INDEPENDENT = "independent normal columns"
_EFFECT = 0.5
_COMPARED_WITH_HDM = 8  # data sets, since it takes seconds for each
# The coefficients of some genes, drawn at random, for the exposure and the outcome.
_CONFOUNDERS = {
    "five": ([0.5] * 5, [0.5] * 5),
    "ten weak": ([0.3] * 10, [0.45] * 10),
    "decaying": ([1 / k**2 for k in range(1, 51)],) * 2,
}


@functools.cache
def _genes(table: str) -> pd.DataFrame:
    if table == _INDEPENDENT:
        return pd.DataFrame(np.random.default_rng(0).normal(size=(120, 2000)))
    return pd.read_csv(_FOLDER / f"{table}.csv")


def draw_on_genes(table: str, confounders: str, rng: np.random.Generator) -> Drawn:
    genes = _genes(table).sample(_GENES, axis=1, random_state=rng)
    genes = (genes - genes.mean()) / genes.std()
    on_x, on_y = _CONFOUNDERS[confounders]
    causes = genes.to_numpy()[:, : len(on_x)]
    x = causes @ on_x + rng.normal(size=len(genes))
    y = _EFFECT * x + causes @ on_y + rng.normal(size=len(genes))
    return Drawn(
        pd.concat([genes, pd.DataFrame({"x": x, "y": y})], axis=1), _EFFECT, {}
    )


def hdm(drawn: Drawn) -> Answer:
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        drawn.data.to_csv(f"{folder}/data.csv", index=False)
        script = Path(__file__).with_name("rlasso.R").resolve()
        estimate, error = map(float, run_rscript(script, f"{folder}/data.csv").split())
    return Answer(
        covers=abs(estimate - drawn.effect) <= _Z * error,
        length=2 * _Z * error,
        seconds=time.perf_counter() - start,
    )


def first(options: dict) -> None:
    _FOLDER.mkdir(parents=True, exist_ok=True)
    rows = []
    for table in ("tumours", "lymphoma", "prostate", _INDEPENDENT):
        if table != _INDEPENDENT and not (_FOLDER / f"{table}.csv").exists():
            run_rscript("datasets.R", table, str(_FOLDER / f"{table}.csv"))
        cells = []
        for confounders in _CONFOUNDERS:
            name = f"{table}, {confounders}"
            draw = functools.partial(draw_on_genes, table, confounders)
            ours = answers(name, draw, 200, options)
            fewer = {**options, "datasets": _COMPARED_WITH_HDM}
            theirs = answers(name, draw, _COMPARED_WITH_HDM, fewer, hdm)
            ratio = (ours["length"] / theirs["length"]).median()
            cells.append(f"{ours['covers'].mean():.3f} ({ratio:.2f})")
        rows.append([f"{table}, {len(_genes(table))} rows", *cells])
    print_table(["genes", *_CONFOUNDERS], rows)


# All pairs of ten variables, in both directions.

_TEN = Setting(10, 3, 1000)
_ANALYSES = {
    "`Resample`": {"method": pb.Resample(engine="native")},
    "`Orders(cautious=True)`": {"method": pb.Orders(cautious=True)},
}


def _all_pairs(analysis: str, number: int) -> np.ndarray:
    """For each pair: whether it is covered alone, and together; and excludes 0."""
    effects = np.linalg.inv(np.eye(_TEN.variables) - _TEN.draw(0).weights)
    effects[np.abs(effects) < 1e-12] = 0
    rng = np.random.default_rng([1, number])
    data = pd.DataFrame(rng.standard_normal((_TEN.n, _TEN.variables)) @ effects)
    alone, together = (
        pb.estimate_effects(
            data,
            data.columns,
            data.columns,
            simultaneous=simultaneous,
            seed=number,
            progress=False,
            **_ANALYSES[analysis],
        )
        for simultaneous in (False, True)
    )
    return np.array(
        [
            [effects[k] in alone[k], effects[k] in together[k], 0 not in alone[k]]
            for k in alone
        ]
    )


def directions(options: dict) -> None:
    rows = []
    for analysis in _ANALYSES:
        found = np.array(for_each_dataset(_all_pairs, options, 100, analysis))
        alone, together, excludes = found.transpose(2, 0, 1)
        figures = [
            alone.mean(),
            alone.mean(axis=0).min(),
            together.all(axis=1).mean(),
            excludes.mean(),
        ]
        rows.append([analysis, *(f"{figure:.3f}" for figure in figures)])
    titles = ["each covers", "the worst pair", "all together", "excludes 0"]
    print_table(["analysis", *titles], rows)


PARTS = {"sparse": sparse, "first": first, "directions": directions}

if __name__ == "__main__":
    chosen, given = parse(__doc__, list(PARTS))
    for part in chosen:
        PARTS[part](given)
