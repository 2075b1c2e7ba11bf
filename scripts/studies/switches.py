"""One generator with a known effect, in which each complication can be switched on.

With no switch on, two normal confounders ``z1`` and ``z2`` drive a two-valued exposure
``x`` and a normal outcome ``y``, and the effect is 1. The tests use it too.
"""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

import pcbridge as pb

SWITCHES = {
    "categories": "a categorical confounder, and a third level of the exposure",
    "curves": "the exposure and the outcome are curved in z1",
    "varying effect": "the effect is 1 + z1",
    "unequal variances": "the noise grows with x and z1",
    "exposure gaps": "about 30% of x is missing at random",
    "outcome gaps": "the same for y; or 40% of the events lack a time",
    "confounder gaps": "the same for z1",
    "clusters": "x and z1 belong to clusters of 2 to 10 rows, which share some noise",
    "weights": "rows are sampled by their outcome and exposure",
    "censoring": "the outcome is the risk by a time, before which a third are censored",
}
PAIRS = list(itertools.combinations(SWITCHES, 2))
_GAPS = {"exposure gaps": "x", "outcome gaps": "y", "confounder gaps": "z1"}
_AT = 5.0
_END_OF_STUDY = 8.0
_CHANCES_OF_SAMPLING = (0.35, 0.9)
_POPULATION = 1_000_000


@dataclass(frozen=True)
class Switched:
    on: tuple[str, ...]
    n: int = 1200

    def draw(self, seed: Any) -> pd.DataFrame:
        rng = np.random.default_rng(seed)
        rows = self.n
        if "weights" in self.on:
            rows = int(rows / np.mean(_CHANCES_OF_SAMPLING))
        table = self._covariates(rows, rng)
        table["x"] = self._exposure(table, rng)
        table = table.assign(**self._outcome(table, rng))
        if "weights" in self.on:
            table = self._sample(table, rng)
        table = self._with_gaps(table, rng)
        if "categories" in self.on:
            table["site"] = table["site"].map(dict(enumerate("abc")))
            table["x"] = table["x"].map(dict(enumerate(["no", "yes", "other"])))
        unused = {"categories": "site", "clusters": "cluster"}
        hidden = [name for switch, name in unused.items() if switch not in self.on]
        return table.drop(columns=["shared", *hidden])

    def effect(self) -> float:
        return _risk_difference(Switched(self.on)) if "censoring" in self.on else 1.0

    def estimators(self) -> dict[str, Any]:
        """Those that claim to handle every switch that is on."""
        contrast = ("no", "yes") if "categories" in self.on else None
        claims = {
            "GFormula": pb.GFormula(contrast=contrast),
            "IPW": pb.IPW(contrast=contrast),
            "AIPW": pb.AIPW(contrast=contrast),
        }
        if {"varying effect", "censoring"} & set(self.on):
            return claims
        has_design = bool({"clusters", "weights"} & set(self.on))
        needs_hc3 = "unequal variances" in self.on and not has_design
        errors = "HC3" if needs_hc3 else "classical"
        return {"Linear": pb.Linear(errors, contrast), **claims}

    @property
    def outcome(self) -> Any:
        return pb.Survival("y", "event", _AT) if "censoring" in self.on else "y"

    def options(self) -> dict[str, Any]:
        """The known order, and the options that the switches call for."""
        return {
            "knowledge": pb.Knowledge([..., ["x"], ["y"]]),
            "method": pb.NoDiscovery(),
            "splines": ["z1"] if "curves" in self.on else [],
            "design": pb.Design(
                weights="weight" if "weights" in self.on else None,
                clusters="cluster" if "clusters" in self.on else None,
            ),
        }

    def _covariates(self, rows: int, rng: np.random.Generator) -> pd.DataFrame:
        """Without clusters, each row is one."""
        sizes = rng.integers(2, 11, rows) if "clusters" in self.on else 1
        cluster = np.arange(rows).repeat(sizes)[:rows]
        z1 = rng.standard_normal(rows)[cluster]
        return pd.DataFrame(
            {
                "cluster": cluster,
                "site": rng.choice(3, rows, p=[0.5, 0.3, 0.2])[cluster],
                "z1": z1,
                "z2": 0.3 * z1 + rng.standard_normal(rows),
                "shared": rng.standard_normal(rows)[cluster],
            }
        )

    def _bend(self, table: pd.DataFrame) -> Any:
        if "curves" not in self.on:
            return 0.0
        return np.sqrt(1 + table["z1"].to_numpy() ** 2) - 1.35

    def _of_site(self, table: pd.DataFrame) -> Any:
        if "categories" not in self.on:
            return 0.0
        return np.array([0, 0.6, -0.6])[table["site"]]

    def _exposure(self, table: pd.DataFrame, rng: np.random.Generator) -> Any:
        pull = 0.5 * table["z1"].to_numpy() + 0.8 * self._bend(table)
        pull += self._of_site(table)
        if "clusters" not in self.on:
            pull += 0.4 * table["z2"].to_numpy()
        log_odds = [0 * pull, pull]
        if "categories" in self.on:
            log_odds.append(-0.7 - 0.5 * pull)
        uniform = rng.random(len(table))[table["cluster"]]
        return (softmax(log_odds, axis=0).cumsum(axis=0)[:-1] < uniform).sum(axis=0)

    def mean_outcome(self, table: pd.DataFrame, x: Any) -> Any:
        """Given the covariates and the cluster. Under censoring, it is a risk."""
        z1 = table["z1"].to_numpy()
        effect = 1 + z1 if "varying effect" in self.on else 1
        mean = 0.7 * z1 + 0.5 * table["z2"].to_numpy() + 1.5 * self._bend(table)
        mean += self._of_site(table) + effect * (x == 1) - 0.5 * (x == 2)
        if "clusters" in self.on:
            mean += 0.5 * table["shared"].to_numpy()
        return expit(0.7 * mean - 0.8) if "censoring" in self.on else mean

    def _outcome(self, table: pd.DataFrame, rng: np.random.Generator) -> dict:
        x = table["x"].to_numpy()
        mean = self.mean_outcome(table, x)
        spread = 1.0
        if "unequal variances" in self.on:
            spread = np.exp(0.7 * (x == 1) + 0.3 * table["z1"].to_numpy() - 0.3)
        if "censoring" not in self.on:
            return {"y": mean + spread * rng.standard_normal(len(x))}
        # Weibull times with this risk by _AT. Unequal spreads make the hazards cross.
        time = _AT * (rng.standard_exponential(len(x)) / -np.log1p(-mean)) ** spread
        lost = rng.exponential(10, len(x)).clip(max=_END_OF_STUDY)
        return {"y": np.minimum(time, lost), "event": (time <= lost) * 1.0}

    def _severity(self, table: pd.DataFrame) -> pd.Series:
        """The outcome, standardised; under censoring, the event."""
        y = table["event" if "censoring" in self.on else "y"]
        return (y - y.mean()) / y.std()

    def _sample(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        sign = np.where(table["x"] == 1, 1, -0.3)
        is_sought = sign * self._severity(table) + rng.normal(size=len(table)) > 0
        chance = np.array(_CHANCES_OF_SAMPLING)[is_sought * 1]
        is_sampled = rng.random(len(table)) < chance
        return table.assign(weight=1 / chance)[is_sampled].reset_index(drop=True)

    def _with_gaps(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        """The chance of a gap depends on all of x, y, z1 and z2 that have none."""
        incomplete = [name for switch, name in _GAPS.items() if switch in self.on]
        drivers = {
            "x": (table["x"] == 1) - 0.5,
            "y": self._severity(table),
            "z1": table["z1"],
            "z2": 0.5 * table["z2"],
        }
        pull = sum(drivers[name] for name in drivers if name not in incomplete)
        gappy = table.copy()
        for name in incomplete:
            uniform = rng.random(len(table))
            own_pull = pull
            if name != "y":  # a whole cluster lacks it
                uniform = rng.random(table["cluster"].max() + 1)[table["cluster"]]
                own_pull = pull.groupby(table["cluster"]).transform("mean")
            is_gap = uniform < 0.05 + 0.6 * expit(own_pull - 0.4)
            if name == "y" and "censoring" in self.on:
                lacks_both = is_gap & (rng.random(len(table)) < 0.3)
                lacks_time = (table["event"] == 1) & (rng.random(len(table)) < 0.4)
                gappy["event"] = table["event"].mask(lacks_both)
                is_gap = lacks_both | lacks_time
            gappy[name] = table[name].mask(is_gap)
        return gappy


@functools.cache
def _risk_difference(setting: Switched) -> float:
    everyone = setting._covariates(_POPULATION, np.random.default_rng(0))
    risks = [setting.mean_outcome(everyone, np.array(x)).mean() for x in (0, 1)]
    return float(risks[1] - risks[0])
