"""Data from random DAGs with a known effect, as in the paper's Section 5.1."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pcbridge._common import limits
from pcbridge._common.arguments import check_between, check_choice, check_whole
from pcbridge._common.types import Array
from pcbridge._errors import InputError
from pcbridge._graphs.dags import equivalence_class
from pcbridge._graphs.graph import Graph
from pcbridge._knowledge.knowledge import Knowledge

__all__ = ["Sample", "Setting", "draw"]

_NOISES = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "heavy": lambda rng, shape: rng.standard_t(3, shape) / np.sqrt(3),
    "skewed": lambda rng, shape: rng.standard_exponential(shape) - 1,
    "uniform": lambda rng, shape: rng.uniform(-np.sqrt(3), np.sqrt(3), shape),
}
_CURVES = (np.square, np.cos, lambda z: np.tanh(2 * z))
_FAMILIES = ("random", "hubs")
_ORDERS = ("random", "breadth-first")
_NAMED_TIERS = ("paper", "outcome-last")


@dataclass(frozen=True, eq=False)
class Sample:
    """One simulated data set, and the truth behind it.

    Attributes
    ----------
    data
        Columns X1, X2, ..., in causal order.
    weights
        Entry [a, b] is the coefficient of the arrow from column a to column b. For a
        categorical or curved column, it multiplies a standardised function of a.
    exposure, outcome, knowledge
        The question, ready for `estimate_effect`.
    effect
        The true total effect of the exposure on the outcome.
    """

    data: pd.DataFrame
    weights: Array
    exposure: str
    outcome: str
    knowledge: Knowledge
    effect: float

    @property
    def _names(self) -> list[str]:
        return list(self.data.columns[: len(self.weights)])

    @property
    def graph(self) -> Graph:
        """The true DAG."""
        return Graph(self.weights != 0, self._names)

    @property
    def equivalence_class(self) -> Graph:
        """The true DAG's skeleton and colliders, and what they imply: its CPDAG."""
        return Graph(equivalence_class(self.weights != 0), self._names)


@dataclass(frozen=True)
class Setting:
    """A way to make data sets. The defaults are the paper's dense setting.

    Parameters
    ----------
    variables, neighbours, n
        The number of columns, the expected number of neighbours of each, and the
        number of rows.
    tiers
        A tier number for each variable, never falling; ``"paper"`` for 30%, 50% and
        20% of the variables; or ``"outcome-last"``.
    exposure, outcome
        Variable numbers, from 1. By default the one just past the middle, and the last.
    noise
        ``"normal"``, ``"heavy"`` (t with 3 degrees of freedom), ``"skewed"``
        (exponential) or ``"uniform"``, each with variance 1.
    noise_scales
        The range, uniform in logarithms, of each variable's noise standard deviation.
    weights
        The range of the weights' sizes, before the paper's scaling.
    family
        ``"random"``: each edge is as likely as any other. ``"hubs"``: an edge's chance
        is in proportion to its ends' popularities, which fall as 1 / rank.
    order
        Which of the DAG's causal orders numbers the variables, and so fills the tiers:
        the ``"random"`` one that it was drawn along, or ``"breadth-first"`` from the
        variables without parents, as in the authors' code.
    categorical
        The number of variables with 3 to 5 levels. Each follows a multinomial logit in
        its parents, and its levels act on each child in no order.
    curved
        Whether numeric variables act through curves: a parabola, a wave or a step.
        Only variables that the exposure does not affect are categorical or act so,
        which keeps the true effect a single slope.

    Examples
    --------
    >>> import pcbridge as pb
    >>> pb.simulate.Setting(variables=12, neighbours=4, n=1000).draw(seed=1).data.shape
    (1000, 12)
    """

    variables: int = 10
    neighbours: float = 7
    n: int = 500
    tiers: str | Sequence[int] = "paper"
    exposure: int | None = None
    outcome: int | None = None
    noise: str = "normal"
    noise_scales: tuple[float, float] = (1.0, 1.0)
    weights: tuple[float, float] = (0.5, 1.0)
    family: str = "random"
    order: str = "random"
    categorical: int = 0
    curved: bool = False

    def __post_init__(self) -> None:
        check_whole("variables", self.variables, 2, limits.COLUMNS)
        check_whole("n", self.n, self.variables + 2, limits.CELLS // self.variables)
        check_between("neighbours", self.neighbours, 0)
        if self.neighbours > self.variables - 1:
            raise InputError(
                f"With {self.variables} variables, neighbours is at most "
                f"{self.variables - 1}, not {self.neighbours}."
            )
        check_choice("noise", self.noise, list(_NOISES))
        check_choice("family", self.family, _FAMILIES)
        check_choice("order", self.order, _ORDERS)
        for name in ("noise_scales", "weights"):
            ends = tuple(np.ravel(getattr(self, name)).tolist())
            for end in ends:
                check_between(f"Each end of {name}", end, 0)
            if len(ends) != 2 or ends[0] > ends[1]:
                raise InputError(f"{name} must be (low, high), not {ends}.")
            object.__setattr__(self, name, ends)
        self._check_question()
        check_whole("categorical", self.categorical, 0, self._question()[0] - 1)

    def _check_question(self) -> None:
        if isinstance(self.tiers, str):
            check_choice("tiers, unless it is a list,", self.tiers, _NAMED_TIERS)
        else:
            object.__setattr__(self, "tiers", tuple(np.ravel(self.tiers).tolist()))
            for tier in self.tiers:
                check_whole("Each tier", tier, 0)
            if len(self.tiers) != self.variables or (np.diff(self._tiers()) < 0).any():
                raise InputError(
                    f"tiers must be {self.variables} numbers that never fall."
                )
        exposure, outcome = self._question()
        check_whole("outcome", outcome, 2, self.variables)
        check_whole("exposure", exposure, 1, outcome - 1)

    def _question(self) -> tuple[int, int]:
        middle = min(self.variables // 2 + 1, self.variables - 1)
        return (
            middle if self.exposure is None else self.exposure,
            self.variables if self.outcome is None else self.outcome,
        )

    def _tiers(self) -> Array:
        place = np.arange(self.variables)
        if self.tiers == "paper":
            cuts = [self.variables * 3 // 10, self.variables * 8 // 10]
            return np.searchsorted(cuts, place, side="right")
        if self.tiers == "outcome-last":
            return (place >= self._question()[1] - 1).astype(int)
        return np.array(self.tiers)

    def _edges(self, rng: np.random.Generator) -> Array:
        size = self.variables
        chance = np.full((size, size), self.neighbours / (size - 1))
        if self.family == "hubs":
            popularity = 1 / (1.0 + rng.permutation(size))
            pull = np.triu(np.outer(popularity, popularity), 1)
            for _ in range(200):  # chances stop at 1, so scale until the mean is right
                chance = np.minimum(pull, 1)
                pull *= size * self.neighbours / 2 / chance.sum()
        dag = np.triu(rng.random((size, size)) < chance, 1)
        return dag if self.order == "random" else _breadth_first(dag, rng)

    def _noise(self, weights: Array, rng: np.random.Generator) -> Array:
        return _NOISES[self.noise](rng, (self.n, len(weights)))

    def _mixed(
        self, weights: Array, noise: Array, unaffected: Array, rng: np.random.Generator
    ) -> Iterator[Any]:
        """Each column in turn. It is added to the inputs of its children."""
        chosen = rng.choice(np.flatnonzero(unaffected), self.categorical, replace=False)
        inputs = np.zeros(noise.shape)
        for v in range(self.variables):
            children, values = np.flatnonzero(weights[v]), inputs[:, v] + noise[:, v]
            if v in chosen:
                levels = rng.integers(3, 6)
                slopes = 2 * _standardised(rng.standard_normal(levels))
                odds = np.outer(inputs[:, v], slopes) + rng.gumbel(
                    size=(self.n, levels)
                )
                codes = odds.argmax(axis=1)
                acts = _standardised(rng.standard_normal((levels, len(children))))[
                    codes
                ]
                yield pd.Categorical.from_codes(codes, list("abcde")[:levels])
            else:
                acts = values[:, None]
                if self.curved and unaffected[v]:
                    bend = _CURVES[rng.integers(len(_CURVES))](_standardised(acts))
                    acts = _standardised(_standardised(acts) / 2 + _standardised(bend))
                yield values
            inputs[:, children] += acts * weights[v, children]

    def draw(self, seed: Any = None) -> Sample:
        """A new DAG and its data. `seed` is anything that numpy's generators take."""
        rng, size = np.random.default_rng(seed), self.variables
        weights = self._edges(rng) * rng.uniform(*self.weights, (size, size))
        weights *= rng.choice([-1, 1], (size, size))
        weights /= np.sqrt((weights**2).sum(axis=0) + 1)
        low, high = np.log(self.noise_scales)
        scales = np.exp(rng.uniform(low, high, size))
        effects = np.eye(size)  # [a, b]: the total effect of a on b
        for b in range(size):
            effects[:, b] += effects[:, :b] @ weights[:b, b]
        noise = self._noise(weights, rng) * scales
        names, tiers = np.array([f"X{v + 1}" for v in range(size)]), self._tiers()
        exposure, outcome = self._question()
        if self.categorical or self.curved:
            unaffected = (effects[exposure - 1] == 0) & (np.arange(size) != outcome - 1)
            data = pd.DataFrame(
                dict(zip(names.tolist(), self._mixed(weights, noise, unaffected, rng)))
            )
        else:
            data = pd.DataFrame(noise @ effects, columns=names.tolist())
        return Sample(
            data,
            weights,
            f"X{exposure}",
            f"X{outcome}",
            Knowledge([names[tiers == tier].tolist() for tier in np.unique(tiers)]),
            float(effects[exposure - 1, outcome - 1]),
        )


def _standardised(values: Array) -> Array:
    return (values - values.mean(axis=0)) / values.std(axis=0)


def _breadth_first(dag: Array, rng: np.random.Generator) -> Array:
    """The DAG renumbered by Kahn's algorithm with a queue; ties fall at random."""
    shuffle = rng.permutation(len(dag))
    dag = dag[np.ix_(shuffle, shuffle)]
    waiting = dag.sum(axis=0)
    queue = np.flatnonzero(waiting == 0).tolist()
    for node in queue:
        waiting -= dag[node]
        queue.extend(np.flatnonzero(dag[node] & (waiting == 0)))
    return dag[np.ix_(queue, queue)]


def draw(*, seed: Any = None, **setting: Any) -> Sample:
    """One data set from ``Setting(**setting)``.

    Examples
    --------
    >>> import pcbridge as pb
    >>> sample = pb.simulate.draw(n=200, seed=1)
    >>> sample.data.shape, sample.exposure, sample.outcome
    ((200, 10), 'X6', 'X10')
    """
    return Setting(**setting).draw(seed)
