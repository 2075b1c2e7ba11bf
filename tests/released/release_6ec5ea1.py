"""Calls and commands that work from commit 6ec5ea1 on."""

import numpy as np

import pcbridge as pb

from released import tables
from released.release_5016569 import every_set, resample
from released.release_e9e68bd import SURVEY
from released.tables import numeric

IN_ORDER = pb.Knowledge([..., ["v3"], ["v4"]])
FIRST_TWO = pb.Knowledge([["v0", "v1"], ..., ["v4"]])
FEW = pb.Impute(4, 3)


def robust(knowledge=IN_ORDER, **options):
    return {"preset": "robust", "knowledge": knowledge, **options}


def survival(*arguments, **options):
    return pb.Survival("v4", "died", 1.0, *arguments, **options)


def with_gaps_in(data, name):
    return data.assign(**{name: data[name].mask(data.index % 9 == 0)})


def rare_events():
    """One site has none among the exposed, so their logistic fit has no end."""
    data = tables.with_sites()
    is_spared = (data.v1 == "b") & (data.v3 == "yes")
    return data.assign(v4=(data.v4 > 1) & ~is_spared)


def competing():
    data = tables.followed()
    return data.assign(died=data.died * (1 + data.index % 3 // 2))


def two_doses():
    return tables.treated().assign(v3=lambda data: np.where(data.v3 == "yes", 5, 2))


CALLS = {
    "robust": (tables.treated(), robust()),
    "robust, no order": (tables.treated(), robust(None)),
    "robust, numeric": (tables.curved(), robust(None)),
    "robust, a category": (tables.with_sites(), robust(FIRST_TWO)),
    "robust, risk": (tables.sick(), robust(FIRST_TWO)),
    "robust, rare events": (rare_events(), robust()),
    "robust, thin group": (tables.treated().head(45), robust()),
    "robust, covariance": (pb.Covariance(numeric().cov(), 400), robust(None)),
    "robust, overruled": (
        tables.treated(),
        robust(FIRST_TWO, splines=None, estimator=pb.Linear(), **resample()),
    ),
    "robust, gaps": (tables.untidy(), robust(missing=FEW)),
    "robust, gaps in the exposure": (
        with_gaps_in(tables.sick(), "v3"),
        robust(FIRST_TWO, missing=FEW),
    ),
    "robust, design": (tables.surveyed(), robust(FIRST_TWO, design=SURVEY)),
    "robust, design and risk": (
        tables.surveyed().assign(v4=lambda data: data.v4 > 0.3),
        robust(design=SURVEY),
    ),
    "robust, design and gaps": (
        with_gaps_in(tables.surveyed(), "v0"),
        robust(design=SURVEY, missing=FEW),
    ),
    "robust, survival": (tables.followed(), robust(FIRST_TWO, outcome=survival())),
    "robust, competing events": (
        competing(),
        robust(outcome=survival("mean-time", cause=1)),
    ),
    "robust, survival and gaps": (
        with_gaps_in(tables.followed(), "v0"),
        robust(outcome=survival(), missing=FEW),
    ),
    "robust, restricted": (
        tables.with_sites(),
        robust(where={"v1": ["a", "b"], "v0": (-2, None)}, labels={"v3": "Treated"}),
    ),
    "robust, outcome level": (tables.sick(), robust(outcome_level=0)),
    "cautious": (numeric(), {"method": pb.Orders(cautious=True)}),
    "means of groups": (tables.with_sites(), resample()),
    "means of two doses": (two_doses(), resample()),
    "means of three arms": (
        tables.three_arms(),
        {**resample(), "estimator": pb.Linear(contrast=("high", "low"))},
    ),
    "g-formula, own slopes": (
        rare_events(),
        every_set(pb.GFormula(scale="ratio", interactions="straight")),
    ),
    "g-formula, one model": (
        tables.sick(),
        every_set(pb.GFormula(errors="HC3", interactions="none")),
    ),
    "IPW, three arms": (
        tables.three_arms(),
        every_set(pb.IPW(contrast=("none", "low"), among="exposed")),
    ),
    "AIPW": (tables.with_sites(), every_set(pb.AIPW(repeats=3))),
    "AIPW, ratio and gaps": (
        with_gaps_in(tables.sick(), "v0"),
        {**every_set(pb.AIPW(scale="ratio")), "knowledge": IN_ORDER, "missing": FEW},
    ),
}

_ROBUST = "--preset robust --tier v0,v1 --tier ... --tier v4"
# Each is the table, and the flags beside --exposure v3 --outcome v4.
COMMANDS = {
    "robust, ratio": (tables.sick(), f"{_ROBUST} --scale ratio --among exposed"),
    "robust, doses": (
        tables.skewed(),
        f"{_ROBUST} --scale ratio --contrast 0 1 --errors classical --margin 12",
    ),
    "robust, levels": (tables.three_arms(), f"{_ROBUST} --all-levels"),
    "robust, subgroups": (tables.with_sites(), f"{_ROBUST} --by v1"),
    "robust, censored": (
        tables.followed(),
        f"{_ROBUST} --event died --at 1 --censoring independent --where v0>-2",
    ),
}


def _in_subgroups(data, **options):
    data = data.assign(v1=data.v1 > 0)
    results = pb.estimate_effects(data, ["v3"], ["v4"], by="v1", seed=7, **options)
    return results.to_dict()


def subgroups():
    return _in_subgroups(tables.treated(), knowledge=FIRST_TWO, **resample())


def robust_subgroups():
    data = with_gaps_in(tables.surveyed(), "v0")
    return _in_subgroups(data, **robust(FIRST_TWO, design=SURVEY, missing=FEW))


def ratios_in_subgroups():
    estimator = pb.GFormula(scale="ratio")
    return _in_subgroups(tables.sick(), **robust(FIRST_TWO, estimator=estimator))


# Each gives what `Results.to_dict` does.
SEVERAL = {
    program.__name__: program
    for program in (subgroups, robust_subgroups, ratios_in_subgroups)
}
