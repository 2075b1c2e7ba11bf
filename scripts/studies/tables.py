"""Simulated tables with gaps, clusters, weights, censoring or a hidden confounder."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pcbridge as pb
from pcbridge.simulate import Sample, Setting


def nine(n: int, **more: Any) -> Setting:
    """Nine variables with 4 neighbours each, and the outcome last."""
    return Setting(9, 4, n, "outcome-last", **more)


def standard(column: pd.Series) -> Any:
    return ((column - column.mean()) / column.std()).to_numpy()


@dataclass(frozen=True)
class Gappy:
    """Gaps in every column but the outcome, likelier where the outcome is high.

    About 15% of all cells are missing. If `uneven`, the exposure or one of its
    neighbours has 60% of its cells missing, and the others 5%.
    """

    setting: Any
    uneven: bool = False

    def draw(self, seed: Any) -> Sample:
        sample = self.setting.draw(seed)
        rng = np.random.Generator(np.random.PCG64(seed).jumped())
        data = sample.data.copy()
        y = standard(sample.data[sample.outcome])
        names = [name for name in data if name[0] == "X" and name != sample.outcome]
        x = names.index(sample.exposure)
        near = np.flatnonzero((sample.weights[:, x] + sample.weights[x])[: len(names)])
        worst = names[rng.choice([x, *near])]
        for name in names:
            shift = -2.2
            if self.uneven:
                shift = 0.55 if name == worst else -3.8
            data[name] = data[name].mask(rng.random(len(y)) < expit(shift + 1.5 * y))
        return replace(sample, data=data)


@dataclass(frozen=True)
class _Clustered(Setting):
    clusters: int = 0
    uneven: bool = False

    def _noise(self, weights: Any, rng: np.random.Generator) -> Any:
        own = super()._noise(weights, rng)
        if not self.clusters:
            return own
        icc = np.full(len(weights), 0.3)
        if self.uneven:  # a variable without parents is constant within a cluster
            icc = rng.choice([0, 0.05, 0.6], len(weights))
            icc[~weights.any(axis=0)] = 1
        shared = rng.standard_normal((self.clusters, len(weights)))
        return own * np.sqrt(1 - icc) + shared[
            np.arange(self.n) % self.clusters
        ] * np.sqrt(icc)


@dataclass(frozen=True)
class Survey:
    """About `n` rows, clustered or sampled by their exposure and outcome, or both."""

    n: int
    clusters: int = 0
    weighted: bool = False
    uneven: bool = False
    categorical: int = 0

    @property
    def design(self) -> pb.Design:
        return pb.Design(
            "weight" if self.weighted else None, "cluster" if self.clusters else None
        )

    def draw(self, seed: Any) -> Sample:
        rows = self.n * (3 if self.weighted else 1)
        more = {
            "categorical": self.categorical,
            "clusters": self.clusters,
            "uneven": self.uneven,
        }
        sample = _Clustered(9, 4, rows, "outcome-last", **more).draw(seed)
        data = sample.data
        rng = np.random.Generator(np.random.PCG64(seed).jumped(2))
        if self.clusters:
            data["cluster"] = np.arange(rows) % self.clusters
        if self.weighted:
            x = standard(data[sample.exposure])
            y = standard(data[sample.outcome])
            chance = 0.08 + 0.8 * expit(-1.1 + y + 0.5 * x + 0.5 * x * y)
            data = data.assign(weight=1 / chance)[rng.random(rows) < chance]
        return replace(sample, data=data.reset_index(drop=True))


@dataclass(frozen=True)
class WithoutDesign:
    setting: Any

    def draw(self, seed: Any) -> Sample:
        sample = self.setting.draw(seed)
        return replace(sample, data=sample.data.filter(regex="^X"))


EDGES = "age>bmi age>x age>y bmi>x bmi>y site>x site>y habit>x x>y"
AT = 1.0


def _cohort(n: int, rng: np.random.Generator) -> tuple[pd.DataFrame, Any]:
    """Confounders and an exposure, and the outcome's linear predictor at 0 and at 1."""
    age, habit, noise = rng.standard_normal((3, n))
    bmi = 0.6 * age + 0.8 * noise
    site = rng.integers(3, size=n)
    pull = -0.6 + 0.5 * age + 0.4 * bmi + 0.4 * habit + np.array([0, 0.6, -0.4])[site]
    x = (rng.random(n) < expit(pull)) * 1
    base = -1 + 0.5 * age + 0.4 * bmi + np.array([0, 0.5, -0.5])[site]
    columns = {
        "age": age,
        "bmi": bmi,
        "site": pd.Categorical.from_codes(site, list("abc")),
        "habit": habit,
    }
    return pd.DataFrame({**columns, "x": x}), np.array([base, base + 0.6 + 0.3 * age])


@dataclass(frozen=True)
class Trial:
    """A two-valued exposure with confounding, and an outcome that is binary or a time.

    Times are exponential, and about 30% of the rows are censored before `AT`.
    """

    measure: str = "binary"
    scale: str = "difference"
    among: str = "all"
    n: int = 2000

    @functools.cache  # noqa: B019 (there are few settings, and equal ones share it)
    def truth(self) -> float:
        data, predictors = _cohort(2_000_000, np.random.default_rng(0))
        risks = -np.expm1(-AT * np.exp(predictors))
        each = {
            "binary": expit(predictors),
            "risk": risks,
            "mean-time": risks / np.exp(predictors),
        }
        rows = data["x"].to_numpy() >= (self.among == "exposed")
        low, high = each[self.measure][:, rows].mean(axis=1)
        odds = high / (1 - high) * (1 - low) / low
        return {"difference": high - low, "ratio": high / low, "odds-ratio": odds}[
            self.scale
        ]

    def draw(self, seed: Any) -> Any:
        rng = np.random.default_rng(seed)
        data, predictors = _cohort(self.n, rng)
        own = predictors[data["x"], np.arange(self.n)]
        outcome = "y"
        if self.measure == "binary":
            data["y"] = (rng.random(self.n) < expit(own)) * 1
        else:
            time = rng.exponential(np.exp(-own))
            lost = rng.exponential(2.0, self.n)
            data = data.assign(y=np.minimum(time, lost), died=time <= lost)
            outcome = pb.Survival("y", "died", AT, self.measure)
        names = [name for name in data if name != "died"]
        graph = pb.Graph(
            [[f"{a}>{b}" in EDGES.split() for b in names] for a in names], names
        )
        return SimpleNamespace(
            data=data,
            exposure="x",
            outcome=outcome,
            knowledge=None,
            effect=self.truth(),
            graph=graph,
        )


GAPPY = {
    "gaps, numeric, 2000": Gappy(nine(2000)),
    "gaps, mixed, 2000": Gappy(nine(2000, categorical=3)),
    "gaps, numeric, 20000": Gappy(nine(20000)),
    "gaps, mixed, 20000": Gappy(nine(20000, categorical=3)),
    "uneven gaps, 2000": Gappy(nine(2000), uneven=True),
}
SURVEYS = {
    "50 clusters, 2000": Survey(2000, clusters=50),
    "500 clusters, 20000": Survey(20000, clusters=500),
    "50 uneven clusters, 2000": Survey(2000, clusters=50, uneven=True),
    "weights, 2000": Survey(2000, weighted=True),
    "weights, 20000": Survey(20000, weighted=True),
    "each row its own cluster, 2000": Survey(2000, clusters=2000),
}
MIXED_SURVEY = Survey(2000, clusters=50, weighted=True, categorical=3)
EVERYTHING = "50 clusters, weights, gaps and categories, 2000"  # that survey, with gaps
TRIALS = {
    "risk ratio": Trial("binary", "ratio"),
    "odds ratio": Trial("binary", "odds-ratio"),
    "risk difference among the exposed": Trial("binary", among="exposed"),
    "censored: risk difference": Trial("risk"),
    "censored: risk ratio among the exposed": Trial("risk", "ratio", "exposed"),
    "censored: restricted mean time": Trial("mean-time"),
}
FEW = pb.Impute(10, 5)  # a quarter of the default's work


def with_hidden_cause(n: int, seed: Any) -> tuple[Sample, float, float]:
    """Nine variables and a hidden cause of exposure and outcome, with its partial R².

    Those are given the exposure's true observed parents, in the population.
    """
    sample = nine(n).draw(seed)
    rng = np.random.Generator(np.random.PCG64(seed).jumped())
    weights = np.pad(sample.weights, (0, 1))
    x = 4
    y = 8
    weights[9, [x, y]] = rng.uniform(0.25, 0.5, 2) * rng.choice([-1, 1], 2)
    effects = np.linalg.inv(np.eye(10) - weights)
    data = sample.data + np.outer(rng.standard_normal(n), effects[9, :9])
    covariance = effects.T @ effects
    parents = np.flatnonzero(sample.weights[:, x]).tolist()

    def partial_r2(*variables: int) -> float:
        inverse = np.linalg.inv(covariance[np.ix_(variables, variables)])
        return float(inverse[0, 1] ** 2 / inverse[0, 0] / inverse[1, 1])

    return (
        replace(sample, data=data),
        partial_r2(9, x, *parents),
        partial_r2(9, y, x, *parents),
    )
