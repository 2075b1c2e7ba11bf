"""Real tables as populations to draw samples from. ``real_tables.R`` writes them."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pcbridge as pb
from pcbridge._bridge.startup import run_rscript
from pcbridge.study import Arm

FOLDER = Path("build/real")
MOST_ROWS = 10_000
KNOWN_FIRST = 2  # columns

# The exposures of each table. pcbridge's constants were chosen on these.
FOR_CHOOSING = {
    "star": ("score_k", "score_1", "score_2"),
    "brandsma": ("ses", "iqv", "lpr"),
    "psid": ("education", "wage1976", "wage1978"),
    "cps_1988": ("education", "parttime"),
    "earnings": ("educ", "re74", "re75"),
    "young_men": ("educ", "lwage1980", "lwage1982"),
    "card": ("IQ", "educ"),
    "air_fares": ("lfare1997", "lfare1998", "lfare1999"),
}
# These had no part in any choice.
HELD_OUT = {
    "blood_pressure": ("educ", "SYSBP1", "SYSBP2"),
    "body_mass": ("educ", "BMI1", "BMI2"),
    "bilirubin": ("bili1", "bili2", "bili3"),
    "pass_rates": ("math41992", "math41994", "math41996"),
    "weight": ("school", "wt71", "qsmk"),
    "fertility": ("siblings", "education", "agefirstbirth"),
    "college": ("phsrank", "stotal", "univ"),
    "catholic": ("motheduc", "lfaminc", "cathhs"),
}


def write_tables() -> None:
    """Call it before a study starts its workers, which would all write at once."""
    run_rscript(Path(__file__).with_name("real_tables.R").resolve(), str(FOLDER))


def table_from_r(name: str) -> pd.DataFrame:
    """One of those that ``r_scripts/datasets.R`` lists."""
    path = FOLDER / f"{name}.csv"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        run_rscript("datasets.R", name, str(path))
    return pb.read_data(path)


@functools.cache
def population(name: str) -> pd.DataFrame:
    return pb.read_data(FOLDER / f"{name}.csv")


@dataclass(frozen=True, kw_only=True)
class RealSample:
    data: pd.DataFrame
    exposure: str
    outcome: str
    knowledge: pb.Knowledge
    effect: float


def _first_and_last(data: pd.DataFrame) -> pb.Knowledge:
    names = list(data)
    return pb.Knowledge(tiers=[names[:KNOWN_FIRST], ..., names[-1:]])


def _whole_order(data: pd.DataFrame) -> pb.Knowledge:
    return pb.Knowledge(tiers=[[name] for name in data])


@dataclass(frozen=True)
class HiddenOrder:
    """Rows drawn with replacement, with only the first columns and the last known.

    The target is what `arm` estimates from the whole table, given the whole order.
    """

    table: str
    exposure: str
    arm: Arm

    @functools.cache  # noqa: B019 (there are few settings, and equal ones share it)
    def target(self) -> float:
        data = population(self.table)
        options = {**vars(self.arm), "method": pb.NoDiscovery()}
        result = pb.estimate_effect(
            data,
            self.exposure,
            data.columns[-1],
            knowledge=_whole_order(data),
            **options,
        )
        return result.estimate

    def draw(self, seed: Any) -> RealSample:
        data = population(self.table)
        rows = np.random.default_rng(seed).integers(
            len(data), size=min(len(data), MOST_ROWS)
        )
        return RealSample(
            data=data.iloc[rows].reset_index(drop=True),
            exposure=self.exposure,
            outcome=data.columns[-1],
            knowledge=_first_and_last(data),
            effect=self.target(),
        )


_DIRECT_EFFECT = 0.3
_ON_THE_MEDIATOR = 0.6
_OF_THE_MEDIATOR = 0.5


@dataclass(frozen=True)
class WithMediator:
    """Real covariates, with a simulated exposure, mediator and outcome.

    The table's last two columns are regressed on the others. Those fits give the
    exposure, and the covariates' part of the outcome. The mediator depends on the
    exposure, and on the covariate `also`.
    """

    table: str
    also: str | None = None
    n: int = 10_000

    def draw(self, seed: Any) -> RealSample:
        rng = np.random.default_rng(seed)
        fits = _fits(self.table)
        rows = rng.integers(len(fits.covariates), size=self.n)
        data = fits.covariates.iloc[rows].reset_index(drop=True)
        if fits.exposure_residuals is None:
            x = 1.0 * (rng.random(self.n) < expit(fits.exposure[rows]))
        else:
            x = fits.exposure[rows] + rng.choice(fits.exposure_residuals, self.n)
        mediator = _ON_THE_MEDIATOR * x + rng.standard_normal(self.n)
        if self.also:
            mediator += 0.5 * _standard(fits.covariates[self.also])[rows]
        y = fits.outcome[rows] + _DIRECT_EFFECT * x + _OF_THE_MEDIATOR * mediator
        data = data.assign(x=x, mediator=mediator, y=y + rng.standard_normal(self.n))
        return RealSample(
            data=data,
            exposure="x",
            outcome="y",
            knowledge=_first_and_last(data),
            effect=_DIRECT_EFFECT + _ON_THE_MEDIATOR * _OF_THE_MEDIATOR,
        )


@dataclass(frozen=True, kw_only=True)
class _Fits:
    covariates: pd.DataFrame
    exposure: Any  # the linear predictor
    exposure_residuals: Any  # None for a two-valued exposure
    outcome: Any


def _standard(column: pd.Series) -> Any:
    return ((column - column.mean()) / column.std()).to_numpy()


@functools.cache
def _fits(name: str) -> _Fits:
    import statsmodels.api as sm

    data = population(name)
    covariates = data.iloc[:, :-2]
    exposure = data.iloc[:, -2]
    design = sm.add_constant(pd.get_dummies(covariates, drop_first=True) * 1.0)
    if exposure.nunique() == 2:
        predictor = sm.Logit(exposure, design).fit(disp=False).fittedvalues
        residuals = None
    else:
        fit = sm.OLS(_standard(exposure), design).fit()
        predictor = fit.fittedvalues
        residuals = fit.resid.to_numpy()
    outcome = sm.OLS(_standard(data.iloc[:, -1]), design).fit().fittedvalues
    return _Fits(
        covariates=covariates,
        exposure=predictor.to_numpy(),
        exposure_residuals=residuals,
        outcome=_standard(outcome),
    )
