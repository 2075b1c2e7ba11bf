"""Whether a curve's band holds the whole true curve; and case-control samples."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

import pcbridge as pb

from cells import Answer, analyse_drawn, answers
from common import parse, print_table
from confounding import Drawn

_ROWS = 2000
_POPULATION = 400_000  # rows behind a true value that has no formula
_OF_THE_MEDIATOR = 0.5 * 0.6  # the effect through it, of one unit

SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "straight": lambda x: 0.5 * x,
    "U-shaped": lambda x: 0.5 * x**2,
    "saturating": lambda x: 1.5 * np.tanh(1.5 * x),
    "threshold": lambda x: 1.5 * np.maximum(x - 0.4, 0),
    "jump": lambda x: 1.0 * (x > 0.37),
}


def _order(has_mediator: bool) -> pb.Knowledge:
    return pb.Knowledge([["z1", "z2"], ["x", "m"] if has_mediator else ["x"], ["y"]])


def _confounders(n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    z1 = rng.normal(size=n)
    return z1, 0.5 * z1 + rng.uniform(-1.5, 1.5, n)


def _drawn(
    columns: dict, truth: Callable, has_mediator: bool, **options: object
) -> Drawn:
    data = pd.DataFrame(columns).drop(columns=[] if has_mediator else ["m"])
    data.attrs["truth"] = truth
    return Drawn(data, 0, {"knowledge": _order(has_mediator), **options})


@dataclass(frozen=True, kw_only=True)
class Dose:
    shape: str
    has_mediator: bool = False
    has_zeros: bool = False  # and a jump at them
    varies: bool = False  # with a confounder
    has_gaps: bool = False

    def draw(self, rng: np.random.Generator) -> Drawn:
        z1, z2 = _confounders(_ROWS, rng)
        x = 0.4 * z1 + 0.3 * np.sin(2 * z2) + rng.normal(0, 0.9, _ROWS)
        if self.has_zeros:
            x = np.exp(x / 2) * (rng.random(_ROWS) < expit(0.5 + z1))
        m = 0.6 * x + rng.normal(size=_ROWS)
        noise = rng.standard_t(8, _ROWS) * (0.7 + 0.4 * expit(x))
        y = self._response(x) + 0.5 * (m - 0.6 * x) + 0.6 * z1 + 0.3 * z2**2 + noise
        y += 0.4 * self.varies * x * z1
        if self.has_gaps:
            z1 = np.where(rng.random(_ROWS) < expit(y / 2 - 2), np.nan, z1)

        def truth(result: pb.Result) -> np.ndarray:
            reference = result.to_dict()["curve"]["reference"]
            doses = result.effects.index.to_numpy()
            return self._response(doses) - self._response(np.array(reference))

        return _drawn(
            {"z1": z1, "z2": z2, "x": x, "m": m, "y": y},
            truth,
            self.has_mediator,
            estimand=pb.DoseResponse(),
            missing=pb.Impute(10, 5),
        )

    def _response(self, x: np.ndarray) -> np.ndarray:
        return SHAPES[self.shape](x) + _OF_THE_MEDIATOR * x + self.has_zeros * (x > 0)


@dataclass(frozen=True, kw_only=True)
class Along:
    """The effect varies with z2 too, whose mean given z1 is z1 / 2."""

    shape: str
    has_mediator: bool = False
    is_numeric: bool = False

    def draw(self, rng: np.random.Generator) -> Drawn:
        z1, z2 = _confounders(_ROWS, rng)
        pull = 0.5 * z1 + 0.4 * z2
        x = pull + rng.normal(size=_ROWS)
        if not self.is_numeric:
            x = (pull + rng.logistic(size=_ROWS) > 0) * 1.0
        m = 0.6 * x + rng.normal(size=_ROWS)
        effect = SHAPES[self.shape](z1) + 0.3 * z2 * (not self.is_numeric)
        y = x * effect + 0.5 * m + np.sin(z1) + 0.5 * z2 + rng.standard_t(8, _ROWS)

        def truth(result: pb.Result) -> np.ndarray:
            at = result.effects.index.to_numpy()
            through_z2 = 0.15 * at * (not self.is_numeric)
            return SHAPES[self.shape](at) + through_z2 + _OF_THE_MEDIATOR

        columns = {"z1": z1, "z2": z2, "x": x, "m": m, "y": y}
        return _drawn(columns, truth, self.has_mediator, estimand=pb.EffectAlong("z1"))


_TIMES = (1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0)


@dataclass(frozen=True, kw_only=True)
class Cohort:
    """Times are log-logistic, so that no hazards are proportional."""

    competes: bool = False
    dependent_censoring: bool = False
    entry: str = ""  # "random", or "dependent" on the exposure and a confounder
    has_mediator: bool = False
    has_gaps: bool = False

    def _people(
        self, n: int, rng: np.random.Generator, x: object = None
    ) -> pd.DataFrame:
        z1, z2 = _confounders(n, rng)
        natural = (0.6 * z1 + 0.3 * z2 + rng.logistic(size=n) > 0) * 1.0
        x = natural if x is None else np.full(n, x)
        m = 0.6 * x + rng.normal(size=n)
        pace = 0.7 * x - 0.2 * m - 0.5 * z1 - 0.2 * z2
        ends = 3.5 * np.exp(pace + 0.6 * rng.logistic(size=n))
        other = (
            rng.exponential(12 * np.exp(-0.4 * z2 - 0.3 * x))
            if self.competes
            else np.inf
        )
        cause = np.where(ends < other, 1, 2)
        columns = {"z1": z1, "z2": z2, "x": x, "m": m}
        return pd.DataFrame({**columns, "y": np.minimum(ends, other), "status": cause})

    @functools.cache  # noqa: B019 (there are few designs)
    def risks(self) -> np.ndarray:
        """Groups × times."""
        worlds = (
            self._people(_POPULATION, np.random.default_rng(0), x) for x in (0, 1)
        )
        return np.array(
            [[((w.y <= at) & (w.status == 1)).mean() for at in _TIMES] for w in worlds]
        )

    def draw(self, rng: np.random.Generator) -> Drawn:
        data = self._people(2 * _ROWS, rng)
        n = len(data)
        entry = np.zeros(n)
        if self.entry:
            pull = (0.5 * data.z1 + 0.7 * data.x) * (self.entry == "dependent")
            entry = rng.uniform(0, 3, n) * (rng.random(n) < expit(0.8 + pull))
        pull = (0.5 * data.z1 + 0.5 * data.x) * self.dependent_censoring
        lost = entry + rng.exponential(9 * np.exp(-pull))
        is_seen = data.y > entry
        data["status"] *= data.y <= lost
        data["y"] = np.minimum(data.y, lost)
        if self.entry:
            data["entry"] = entry
        if self.has_gaps:
            data["z1"] = data.z1.mask(rng.random(n) < expit(data.z2 - 1.5))
        outcome = pb.Survival(
            "y",
            "status",
            at=_TIMES,
            cause=1 if self.competes else None,
            entry="entry" if self.entry else None,
        )
        unexposed, exposed = self.risks()
        return _drawn(
            dict(data[is_seen].head(_ROWS).reset_index(drop=True)),
            lambda _: exposed - unexposed,
            self.has_mediator,
            outcome=outcome,
            missing=pb.Impute(10, 5),
        )


def band(drawn: Drawn) -> Answer:
    """Its length is the largest ratio of the band to a pointwise interval."""
    start = time.perf_counter()
    truth = drawn.data.attrs.pop("truth")
    result = analyse_drawn(drawn)
    effects = result.effects
    true = truth(result)
    ratios = (effects.joint_upper - effects.joint_lower) / (
        effects.upper - effects.lower
    )
    return Answer(
        covers=bool(
            ((effects.joint_lower <= true) & (true <= effects.joint_upper)).all()
        ),
        length=float(ratios.max()),
        seconds=time.perf_counter() - start,
        warns=bool(result.warnings),
    )


def _with_and_without_a_mediator(kind: type, designs: dict, options: dict) -> None:
    rows = []
    for name, fields in designs.items():
        label = f"{kind.__name__} {name}"
        known = answers(label, kind(**fields).draw, 400, options, band)
        row = [name, f"{known.covers.mean():.3f}", f"{known.length.median():.2f}"]
        row += [f"{known.warns.mean():.2f}", ""]
        if not fields.get("has_gaps"):
            draw = kind(**fields, has_mediator=True).draw
            row[-1] = (
                f"{answers(f'{label} m', draw, 400, options, band).covers.mean():.3f}"
            )
        rows.append(row)
    titles = ["the band covers", "band / pointwise", "warns", "with a mediator: covers"]
    print_table(["design", *titles], rows)


DOSES = {
    **{shape: {"shape": shape} for shape in SHAPES},
    "saturating, with a mass at zero": {"shape": "saturating", "has_zeros": True},
    "U-shaped, and varying with a confounder": {"shape": "U-shaped", "varies": True},
    "U-shaped, with gaps": {"shape": "U-shaped", "has_gaps": True},
}
ALONG = {
    **{shape: {"shape": shape} for shape in ("straight", "U-shaped", "threshold")},
    "saturating, for a numeric exposure": {"shape": "saturating", "is_numeric": True},
}
COHORTS = {
    "a competing event": {"competes": True},
    "dependent censoring": {"dependent_censoring": True},
    "delayed entry": {"entry": "random"},
    "all three, and entry depends on the covariates": {
        "competes": True,
        "dependent_censoring": True,
        "entry": "dependent",
    },
    "delayed entry, with gaps": {"entry": "random", "has_gaps": True},
}


@functools.cache
def _risks_of_disease(baseline: float) -> tuple[pd.DataFrame, float, float]:
    """A population, with its share of cases and its true risk ratio."""
    rng = np.random.default_rng(0)
    z1, z2 = _confounders(_POPULATION, rng)
    x = (0.6 * z1 + 0.3 * z2 + rng.logistic(size=_POPULATION) > 0.5) * 1.0

    def risk(x: np.ndarray | float) -> np.ndarray:
        return expit(baseline + 0.8 * x + 0.6 * z1 + 0.3 * np.abs(z2) - 0.2 * x * z1)

    people = pd.DataFrame({"z1": z1, "z2": z2, "x": x, "risk": risk(x)})
    return people, risk(x).mean(), risk(1).mean() / risk(0).mean()


def draw_cases(baseline: float, each: int, rng: np.random.Generator) -> Drawn:
    people, prevalence, ratio = _risks_of_disease(baseline)
    groups = [
        people.sample(each, weights=chance, replace=True, random_state=rng).assign(y=y)
        for y, chance in enumerate([1 - people.risk, people.risk])
    ]
    data = pd.concat(groups, ignore_index=True).drop(columns="risk")
    options = {"design": pb.Design(prevalence=prevalence), "scale": "ratio"}
    return Drawn(data, ratio, options)


def case_control(options: dict) -> None:
    rows = []
    for baseline, each in ((-5.5, 300), (-4.5, 1000), (-2.0, 1000)):
        draw = functools.partial(draw_cases, baseline, each)
        cell = answers(f"cases {baseline} {each}", draw, 400, options)
        _, prevalence, _ = _risks_of_disease(baseline)
        figures = [f"{cell[name].mean():.3f}" for name in ("covers", "warns")]
        rows.append([f"{prevalence:.1%}", f"{each:,}", *figures])
    print_table(["prevalence", "cases, and controls", "covers", "warns"], rows)


PARTS = {
    "doses": functools.partial(_with_and_without_a_mediator, Dose, DOSES),
    "along": functools.partial(_with_and_without_a_mediator, Along, ALONG),
    "times": functools.partial(_with_and_without_a_mediator, Cohort, COHORTS),
    "case_control": case_control,
}

if __name__ == "__main__":
    chosen, given = parse(__doc__, list(PARTS))
    for part in chosen:
        PARTS[part](given)
