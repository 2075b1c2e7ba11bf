"""Calls and commands that work from commit e9e68bd on."""

import networkx as nx
import pandas as pd

import pcbridge as pb

from released import tables
from released.release_5016569 import every_set, resample
from released.tables import numeric

SURVEY = pb.Design("weight", "school", "region")
HIDDEN_PARENT = nx.DiGraph(
    [("u", "v3"), ("u", "v0"), ("v0", "v4"), ("v1", "v3"), ("v2", "v4"), ("v3", "v4")]
)


class DifferenceOfMeans:
    def prepare(self, data, exposure, outcome):
        means = data.groupby(exposure)[outcome].mean()
        return lambda names: (means[1] - means[0] + len(names) / 10, 0.1)


def orders(**options):
    return {"method": pb.Orders(), **options}


def survival(estimator, measure="risk"):
    outcome = pb.Survival("v4", "died", 1.0, measure)
    return {"outcome": outcome, **every_set(estimator)}


CALLS = {
    "a category in the search": (tables.with_sites(), resample()),
    "a category, orders": (tables.with_sites(), orders()),
    "a category, ranks": (tables.with_sites(), resample(test=pb.RankFisherZ())),
    "three arms": (
        tables.three_arms(),
        every_set(pb.Linear(contrast=("none", "high"))),
    ),
    "splines": (tables.curved(), {**resample(), "splines": ["v0"]}),
    "splines, all": (tables.curved(), orders(splines="all")),
    "splines, exposure": (
        tables.curved(),
        {**every_set(pb.Linear(contrast=(0, 2))), "splines": ["v0", "v3"]},
    ),
    "patterns": (
        numeric(12),
        {**resample(), "knowledge": pb.Knowledge([["v0", "v1"], ["v?"], ["v1*"]])},
    ),
    "orders, wide": (numeric(40), orders()),
    "imputed here": (tables.untidy(), {**resample(), "missing": pb.Impute(4, 3)}),
    "imputed elsewhere": (pb.Imputed(tables.completed()), resample()),
    "imputed, bootstrap": (
        pb.Imputed(tables.completed()),
        {"method": pb.Bootstrap(20, engine="native", screen="auto")},
    ),
    "weights": (
        tables.surveyed().drop(columns=["school", "region"]),
        orders(design=pb.Design("weight")),
    ),
    "design": (tables.surveyed(), {**resample(), "design": SURVEY}),
    "design, bootstrap": (
        tables.surveyed(),
        {"method": pb.Bootstrap(20, engine="native", screen="auto"), "design": SURVEY},
    ),
    "design, imputed": (
        tables.surveyed().assign(v0=lambda data: data.v0.mask(data.index % 9 == 0)),
        orders(design=SURVEY, missing=pb.Impute(3, 2)),
    ),
    "latent node": (numeric(5), {"method": pb.KnownGraph(HIDDEN_PARENT, ["u"])}),
    "own estimator": (tables.treated(), every_set(DifferenceOfMeans())),
    "survival": (tables.followed(), survival(pb.Linear("HC3"))),
    "survival, g-formula": (tables.followed(), survival(pb.GFormula(scale="ratio"))),
    "learner: mean time": (tables.followed(), survival(pb.AIPW(), "mean-time")),
    "learner: ratio": (
        tables.skewed(),
        every_set(pb.GFormula(contrast=(0, 1), scale="ratio")),
    ),
    "learner: odds ratio": (tables.sick(), every_set(pb.IPW(scale="odds-ratio"))),
    "learner: exposed, g-formula": (
        tables.sick(),
        every_set(pb.GFormula(among="exposed")),
    ),
    "learner: exposed, IPW": (tables.sick(), every_set(pb.IPW(among="exposed"))),
    "learner: exposed, AIPW": (
        tables.sick(),
        every_set(pb.AIPW(scale="ratio", among="exposed")),
    ),
    "learner: three arms": (
        tables.three_arms(),
        every_set(pb.AIPW(contrast=("low", "high"))),
    ),
    "learner: design": (tables.surveyed(), {**every_set(pb.AIPW()), "design": SURVEY}),
}

# Each is the table, and the flags beside --exposure v3 --outcome v4.
COMMANDS = {
    "splines": (numeric(5), "--method orders --splines v0,v1 --require v0 v3"),
    "codes": (
        numeric(5).assign(v1=lambda data: pd.qcut(data.v1, 3, labels=False)),
        "--engine native --categorical v1 --hidden 0.05 0.1",
    ),
    "benchmark": (numeric(5), "--method orders --hidden-like v0 --hidden-times 0.5"),
    "gaps": (
        tables.untidy().assign(v2=lambda data: data.v2.mask(data.index < 9, -99)),
        "--method orders --na -99 --missing impute --imputations 3 --iterations 2",
    ),
    "design": (
        tables.surveyed(),
        "--engine native --weights weight --clusters school --strata region",
    ),
    "survival": (
        tables.followed(),
        "--method orders --event died --at 1 --measure mean-time --errors HC3",
    ),
    "levels": (tables.three_arms(), "--method orders --all-levels"),
    "several": (numeric(6), "--engine native --exposure v2 --outcome v5"),
    "learner: ratio": (
        tables.sick(),
        "--method orders --estimator gformula --scale ratio --among exposed",
    ),
}


def several_questions():
    results = pb.estimate_effects(
        tables.three_arms(), ["v2", "v3"], ["v4"], seed=7, **resample()
    )
    return results.table.drop(columns=["contrast", "warning"]).to_dict("list")


def sensitivity():
    result = pb.estimate_effect(numeric(), "v3", "v7", method=pb.Orders())
    widened = [result.sensitivity(0.1, 0.2), result.sensitivity(like="v0", times=0.5)]
    return [vars(bounds) for bounds in widened]


def simulated_table():
    sample = pb.simulate.draw(variables=7, neighbours=3, categorical=1, seed=3)
    means = sample.data.select_dtypes("number").mean()
    return {"effect": sample.effect, "means": means.to_dict()}


def study():
    setting = pb.simulate.Setting(6, 3, 200, curved=True)
    arms = [pb.Resample(20), pb.study.Arm(pb.Orders(), splines="all"), "true-class"]
    table = pb.study.run(setting, arms, datasets=6, seed=3)
    return table.fillna(-1).to_dict("list")


PROGRAMS = {
    program.__name__: program
    for program in (several_questions, sensitivity, simulated_table, study)
}
