"""The bounds on hidden confounding, and negative controls, where the truth is known.

The confounder u is hidden. Its strength is worked out in a population of two million
rows, from the true chances and means, and never from a fit.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

import pcbridge as pb
from pcbridge._common.types import Floats

from cells import analyse_drawn, answers
from common import parse, print_table
from confounding import Drawn

_POPULATION = 2_000_000
_ROWS = 2000
_CLUSTERS = 100
_ON_EXPOSURE = 0.5  # u's coefficient
_ON_OUTCOME = 0.4
_PER_REPRESENTER = 0.4  # of the outcome, where the confounder is the worst case
_BOTH = np.array([[-1.0], [1.0]])  # u's two values


class Truth(NamedTuple):
    effect: float
    r2_exposure: float
    r2_outcome: float


@dataclass(frozen=True)
class Hidden:
    """`worst`: u moves the mean outcome in proportion to how it moves the representer.

    With a numeric exposure, a normal u is such a confounder.
    """

    exposure: str  # "numeric" or "two-valued"
    worst: bool = False
    outcome: str = "numeric"  # or "event" or "censored"
    untidy: str = ""  # "gaps", "design" or "unknown order"
    options: dict = field(default_factory=dict, compare=False)
    among: str = "all"
    scale: str = "difference"
    strength: float = 1.0  # of u, on the exposure
    controls: tuple[str, ...] = ()  # each a "number" or an "event"

    def population(
        self, n: int, rng: np.random.Generator
    ) -> tuple[pd.DataFrame, Truth]:
        a, b = rng.standard_normal((2, n))
        c = rng.gamma(3, size=n)
        g = rng.integers(2, size=n)
        pull = 0.5 * a + 0.3 * b + 0.4 * np.log(c) - 0.4 * g
        base = 0.6 * a + 0.5 * np.tanh(2 * b) + 0.5 * np.log(c) + 0.3 * g
        draw = self._numeric if self.exposure == "numeric" else self._two_valued
        x, u, mean, explained, truth = draw(pull, base, rng)
        data = pd.DataFrame({"a": a, "b": b, "c": c, "g": g, "x": x, "u": u})

        left = 1.0  # the outcome's variance, given u too
        if self.outcome == "numeric":
            of_mediator = rng.standard_normal(n)
            of_cluster = rng.standard_normal(n)
            if self.untidy == "design" and n < _POPULATION:
                data["site"] = np.arange(n) % _CLUSTERS
                of_cluster = of_cluster[data["site"]]
            if self.untidy == "unknown order":
                data["m"] = x + of_mediator
            skewed = (rng.gamma(4, size=n) - 4) / 2
            data["y"] = mean + 0.48 * of_mediator + 0.36 * of_cluster + 0.8 * skewed
        else:
            left = float(np.mean(mean * (1 - mean)))
            time = rng.exponential(-1 / np.log1p(-mean))
            data["y"] = (time < 1) * 1
            if self.outcome == "censored":
                lost = rng.exponential(2.0, n)
                data = data.assign(y=np.minimum(time, lost), died=time <= lost)
        return data, truth._replace(r2_outcome=explained / (explained + left))

    def _numeric(self, pull: Floats, base: Floats, rng: np.random.Generator) -> tuple:
        u, noise = rng.standard_normal((2, len(pull)))
        on_x = self.strength * _ON_EXPOSURE
        x = pull + on_x * u + noise
        r2 = on_x**2 / (1 + on_x**2)
        mean = x + base + _ON_OUTCOME * u
        return x, u, mean, _ON_OUTCOME**2 * (1 - r2), Truth(1.0, r2, np.nan)

    def _two_valued(
        self, pull: Floats, base: Floats, rng: np.random.Generator
    ) -> tuple:
        """Arrays with a first axis of 2 have a row for each value of u."""
        n = len(pull)
        u = rng.integers(2, size=n)
        own = (u, np.arange(n))
        chances = expit(pull - 0.8 + self.strength * _ON_EXPOSURE * _BOTH)
        x = (rng.random(n) < chances[own]) * 1

        def representer(level: Floats | int, chance: Floats) -> Floats:
            weight = level / chance - (1 - level) / (1 - chance)
            return weight * chance / x.mean() if self.among == "exposed" else weight

        def mean_at(level: Floats | int) -> Floats:
            moved = representer(level, chances) - representer(level, chances.mean(0))
            hidden = _PER_REPRESENTER * moved if self.worst else _ON_OUTCOME * _BOTH
            if self.outcome == "numeric":
                return level * (1 + 0.3 * base) + base + hidden
            return expit(-1.5 + 0.7 * level + 0.7 * base + 1.5 * hidden)

        of_level = np.where(x, chances, 1 - chances)
        short = (mean_at(x) * of_level).sum(axis=0) / of_level.sum(axis=0)
        mean = mean_at(x)[own]
        rows = x >= (self.among == "exposed")
        low, high = (mean_at(level)[own][rows].mean() for level in (0, 1))
        with_u = np.mean(representer(x, chances[own]) ** 2)
        without = np.mean(representer(x, chances.mean(axis=0)) ** 2)
        truth = Truth(
            effect=high - low if self.scale == "difference" else high / low,
            r2_exposure=1 - without / with_u,
            r2_outcome=np.nan,
        )
        return x, 2.0 * u - 1, mean, float(np.mean((mean - short) ** 2)), truth

    @functools.cache  # noqa: B019 (there are few designs)
    def truth(self) -> Truth:
        return self.population(_POPULATION, np.random.default_rng(0))[1]

    def sample(self, rng: np.random.Generator) -> tuple[pd.DataFrame, dict]:
        """With u, and the analysis's options."""
        data, _ = self.population(_ROWS * (2 if self.untidy == "design" else 1), rng)
        options = {"among": self.among, "scale": self.scale, **self.options}
        names = [f"control {k}" for k in range(len(self.controls))]
        for name, kind in zip(names, self.controls):
            data[name] = _control(data, kind, rng)
        options["negative_controls"] = names
        if self.untidy == "gaps":
            high = (data["y"] - data["y"].mean()) / data["y"].std()
            for name in ("a", "c", "x", *names):
                data[name] = data[name].mask(rng.random(_ROWS) < expit(high - 2))
            options["missing"] = pb.Impute(5, 5)
        if self.untidy == "design":
            chance = 0.2 + 0.6 * expit(0.5 * data["y"] - 0.5 * data["b"] - 0.5)
            data = data.assign(w=1 / chance)[rng.random(len(data)) < chance]
            options["design"] = pb.Design("w", "site")
        if self.untidy == "unknown order":
            options["knowledge"] = pb.Knowledge([..., ["y"]])
        if self.outcome == "censored":
            options["outcome"] = pb.Survival("y", "died", 1)
        return data, options

    def draw(self, rng: np.random.Generator) -> Drawn:
        data, options = self.sample(rng)
        truth = None if self.controls else self.truth()
        return Drawn(data.drop(columns="u"), truth, options)


def _control(data: pd.DataFrame, kind: str, rng: np.random.Generator) -> pd.Series:
    """It follows the covariates, not along lines, and u as strongly as y does."""
    mean = 0.5 * data["a"] + 0.5 * np.sqrt(data["c"]) + 0.3 * (data["b"] > 0)
    mean += _ON_OUTCOME * data["u"]
    if kind == "event":
        return (rng.random(len(data)) < expit(2 * mean - 2.5)) * 1
    return mean + rng.standard_t(6, len(data))


_THREE = {
    "numeric": functools.partial(Hidden, "numeric", worst=True),
    "two-valued, worst case": functools.partial(Hidden, "two-valued", worst=True),
    "two-valued, additive": functools.partial(Hidden, "two-valued"),
}
_DESIGNS = {
    **{
        f"{name}; {untidy}".rstrip("; "): design(untidy=untidy)
        for name, design in _THREE.items()
        for untidy in ("", "gaps", "design", "unknown order")
    },
    "among the exposed, worst case": Hidden("two-valued", worst=True, among="exposed"),
    "IPW, worst case": Hidden("two-valued", True, options={"estimator": pb.IPW()}),
    "AIPW, worst case": Hidden(
        "two-valued", True, options={"estimator": pb.AIPW(repeats=2)}
    ),
    "risk ratio, additive": Hidden("two-valued", outcome="event", scale="ratio"),
    "censored risk, additive": Hidden("two-valued", outcome="censored"),
}


class Widened(NamedTuple):
    plain_covers: bool
    covers: bool
    bias: float
    bound: float  # on that bias


def widened(drawn: Drawn) -> Widened:
    truth = drawn.effect
    result = analyse_drawn(drawn)
    allowed = result.sensitivity(truth.r2_exposure, truth.r2_outcome)
    lowest, _ = result.estimate_range
    return Widened(
        plain_covers=truth.effect in result,
        covers=truth.effect in allowed,
        bias=lowest - truth.effect,
        bound=lowest - allowed.estimate_range[0],
    )


def bounds(options: dict) -> None:
    rows = []
    for name, design in _DESIGNS.items():
        found = answers(
            name, design.draw, 400, options, widened, Widened._fields
        ).mean()
        truth = design.truth()
        has_one_set = design.untidy != "unknown order"
        rows.append(
            [
                name,
                f"{truth.r2_exposure:.2f}, {truth.r2_outcome:.2f}",
                f"{found['plain_covers']:.2f}",
                f"{found['covers']:.3f}",
                f"{found['bound'] / abs(found['bias']):.2f}" if has_one_set else "",
            ]
        )
    header = ["design", "strengths", "plain set covers", "widened set", "bound / bias"]
    print_table(header, rows)


# Negative controls.


class Warned(NamedTuple):
    warns: bool


def warned(drawn: Drawn) -> Warned:
    return Warned(any("hidden confounding" in w for w in analyse_drawn(drawn).warnings))


_WITH_CONTROLS = {
    "numeric exposure": Hidden("numeric", controls=("number",)),
    "two-valued exposure": Hidden("two-valued", controls=("number",)),
    "two-valued control": Hidden("two-valued", controls=("event",)),
    "three controls": Hidden("two-valued", controls=("number", "event", "number")),
    **{
        untidy: Hidden("two-valued", untidy=untidy, controls=("number",))
        for untidy in ("gaps", "design", "unknown order")
    },
}


def controls(options: dict) -> None:
    def share(name: str, design: Hidden) -> str:
        cell = f"{name} {design.strength}"
        datasets = 100 if design.strength else 400
        found = answers(cell, design.draw, datasets, options, warned, Warned._fields)
        return f"{found['warns'].mean():.3f}"

    print_table(
        ["design", "warns with no hidden confounder", "with one"],
        (
            [name, share(name, replace(design, strength=0)), share(name, design)]
            for name, design in _WITH_CONTROLS.items()
        ),
    )


if __name__ == "__main__":
    parts, settings = parse(__doc__, ["bounds", "controls"])
    for part in parts:
        globals()[part](settings)
