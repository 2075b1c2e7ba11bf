"""Calls and commands that work from commit 5016569 on."""

import numpy as np
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import pcbridge as pb

from released.tables import numeric, sick, with_gaps, with_sites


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
