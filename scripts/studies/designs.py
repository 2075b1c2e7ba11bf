"""Data with curves and two-valued variables, whose true effects follow by algebra."""

from __future__ import annotations

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pcbridge as pb


def _sample(columns: dict, edges: str, effect: float, tiers: list) -> SimpleNamespace:
    names = list(columns)
    marks = [[f"{a}{b}" in edges.split() for b in names] for a in names]
    return SimpleNamespace(
        data=pd.DataFrame(columns),
        exposure="x",
        outcome="y",
        knowledge=pb.Knowledge(tiers),
        effect=effect,
        graph=pb.Graph(marks, names),
    )


@dataclass(frozen=True)
class Curved:
    """a confounds through a U shape, b along a line, and m lies on the causal path."""

    n: int = 500

    def draw(self, seed: Any) -> SimpleNamespace:
        rng = np.random.default_rng(seed)
        a, b = rng.uniform(-2, 2, (2, self.n))
        x = rng.random(self.n) < expit(0.7 * (a**2 - 4 / 3) + 0.3 * a + 0.4 * b)
        m = x + rng.normal(size=self.n)
        y = 0.5 * x + 0.5 * m + a**2 + np.sin(b) + rng.normal(size=self.n)
        columns = {"a": a, "b": b, "x": x, "m": m, "y": y}
        edges = "ax bx xm xy my ay by"
        return _sample(columns, edges, 1.0, [["a"], ["b", "x", "m"], ["y"]])


@dataclass(frozen=True)
class Straight:
    """Linear and logistic models are right, and the effect differs between rows."""

    n: int = 1000
    binary_outcome: bool = False

    def draw(self, seed: Any) -> SimpleNamespace:
        rng = np.random.default_rng(seed)
        a, b = rng.normal(size=(2, self.n))
        x = rng.random(self.n) < expit(0.6 * a - 0.5 * b)
        y = x * (1 + 0.5 * a) + a + b + rng.normal(size=self.n)
        effect = 1.0
        if self.binary_outcome:
            y = rng.random(self.n) < expit(x + 0.6 * a - 0.8 * b)
            points, weights = np.polynomial.hermite_e.hermegauss(40)
            effect = weights @ expit(1 + points) / weights.sum() - 0.5
        columns = {"a": a, "b": b, "x": x, "y": y}
        return _sample(columns, "ax bx xy ay by", effect, [["a", "b"], ["x"], ["y"]])


def null_design(name: str, rng: np.random.Generator, n: int = 500) -> pd.DataFrame:
    """Columns x and y that are independent given all the others."""
    z = rng.normal(size=(n, 3))
    a, b, c = z.T
    x, y = {
        "linear": (a + b - c, a + 0.5 * b - c),
        "curved": (np.sin(2 * a) + 0.5 * b**2, np.tanh(2 * a) + np.abs(b) + c),
        "same curve": (np.cos(1.5 * a) + 0.5 * b**2, np.cos(1.5 * a) + 0.5 * b**2),
        "interaction": (0.5 * a * b + c, np.tanh(a) * (b > 0) + c),
        "shared ridge": (np.sin(a * b) + c, np.sin(a * b) - c),
    }[name]
    noise = rng.normal(size=(2, n))
    return pd.DataFrame({"x": x + noise[0], "y": y + noise[1], "a": a, "b": b, "c": c})
