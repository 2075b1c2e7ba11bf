"""Each cell of the table in docs/data.md is true, and its columns work in pairs.

Here each search is held against the known order. ``test_pairs.py`` holds that against
the true effect.
"""

import itertools
import re

import networkx as nx
import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

import pcbridge as pb
from pcbridge._discovery.pc import engines

from support import ROOT, cohort


class Own:
    """A test and an estimator."""

    categorical = True

    def prepare(self, data, *question):
        return (lambda names: (1.0, 0.5)) if question else (lambda a, b, given: 3.0)


def resample(**options):
    return {"method": pb.Resample(6, engine="native", **options)}


CHOICES = {
    "`Resample` or `Naive`, with `FisherZ`": resample(),
    "with `RankFisherZ`": resample(test=pb.RankFisherZ()),
    "with `GCM`": resample(test=pb.GCM(LinearRegression(), 2)),
    "with your own test": resample(test=Own()),
    "`Bootstrap`": {"method": pb.Bootstrap(6, engine="native", screen="auto")},
    "`Orders`": {"method": pb.Orders()},
    "`NoDiscovery` or `KnownGraph`": {"method": pb.NoDiscovery()},
    "`Linear`": {"estimator": pb.Linear()},
    '`errors="HC3"`': {"estimator": pb.Linear("HC3")},
    "`GFormula`": {"estimator": pb.GFormula(scale="ratio", among="exposed")},
    '`errors="CR2"`': {"estimator": pb.GFormula(errors="CR2")},
    "`IPW`": {"estimator": pb.IPW(scale="odds-ratio")},
    "`AIPW`": {"estimator": pb.AIPW(scale="ratio", among="exposed", repeats=1)},
    "your own estimator": {"estimator": Own()},
}
KINDS = ["categories", "splines", "imputation", "design", "survival", "matrix"]


def documented(choice):
    text = (ROOT / "docs/data.md").read_text("utf-8")
    cells = re.search(rf"^\| {re.escape(choice)} \|(.*)\|$", text, re.M)[1].split("|")
    return {
        kind for kind, cell in zip(KINDS, cells, strict=True) if cell.strip() != "no"
    }


def analyse(kinds, choice, **overruled):
    data = cohort(1000)[["age", "x", "sick"]]
    outcome = "sick"
    options = {**resample(), **CHOICES[choice], "seed": 1, **overruled}
    if "categories" in kinds:
        data = data.assign(site=cohort(1000)["site"])
    if "splines" in kinds:
        options["splines"] = ["age"]
    if "survival" in kinds:
        data = data.assign(days=1 + data.index % 17)
        outcome = pb.Survival("days", "sick", 9)
    if "imputation" in kinds:
        data = data.mask(np.random.default_rng(0).random(data.shape) < 0.05)
        options["missing"] = pb.Impute(2, 1)
    if "design" in kinds:
        data = data.assign(
            w=1 + data.index % 3, school=data.index // 8, region=data.index // 200
        )
        options["design"] = pb.Design("w", "school", "region")
    if "matrix" in kinds:
        data = pb.Covariance(cohort(1000)[["age", "x", "sick"]].cov(), 1000)
    return pb.estimate_effect(data, "x", outcome, **options)


@pytest.mark.parametrize("choice", CHOICES)
def test_what_the_table_allows_works_alone_and_together(choice, tmp_path):
    allowed = documented(choice)
    rows = allowed - {"matrix"}
    for kinds in [
        *itertools.combinations(allowed, 1),
        *itertools.combinations(rows, 2),
        rows,
    ]:
        result = analyse(kinds, choice)
        known = pb.Knowledge([..., ["x"], [result.outcome]])
        adjusted = analyse(kinds, choice, knowledge=known, method=pb.NoDiscovery())
        assert adjusted.estimate in result
    result.save(tmp_path / "result.json")
    assert pb.load(tmp_path / "result.json").methods_text() == result.methods_text()


@pytest.mark.parametrize("choice", CHOICES)
def test_the_rest_is_refused_before_the_search(choice, monkeypatch):
    monkeypatch.setattr(engines, "search_natively", None)
    words = {"design": "design", "imputation": "imputed", "matrix": "covariance matrix"}
    refused = [[kind] for kind in set(KINDS) - documented(choice)]
    for kinds in [
        *refused,
        *(["matrix", k] for k in ("splines", "design", "survival")),
    ]:
        with pytest.raises(pb.InputError, match=words[kinds[0]]):
            analyse(kinds, choice)


@pytest.mark.parametrize("adjustment", ["parents", "parents+earlier", "optimal"])
def test_a_known_graph_and_each_adjustment_take_them_all(adjustment, monkeypatch):
    graph = nx.DiGraph(
        [("age", "x"), ("site", "x"), ("age", "days"), ("site", "days"), ("x", "days")]
    )
    monkeypatch.setitem(
        CHOICES, "known", {"method": pb.KnownGraph(graph), "adjustment": adjustment}
    )
    assert list(analyse(KINDS[:5], "known").estimates["adjustment_set"]) == [
        ("age", "site")
    ]
