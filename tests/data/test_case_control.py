"""Samples of cases and controls, against their population and R's own tables."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import pcbridge as pb


def risk(z, x):
    return expit(-3 + 1.2 * x + 0.8 * z)


def sampled(each=2500):
    """With the population's share of cases, and its true risks."""
    rng = np.random.default_rng(0)
    z = rng.normal(size=200_000)
    x = (rng.random(len(z)) < expit(z)) * 1
    people = pd.DataFrame({"z": z, "x": x, "y": rng.random(len(z)) < risk(z, x)})
    data = people.groupby("y").head(each).reset_index(drop=True)
    labelled = data.assign(y=np.where(data.y, "case", "control"))
    return labelled, people.y.mean(), [risk(z, a).mean() for a in (0, 1)]


def ask(data, exposure="x", outcome="y", **options):
    known = pb.Knowledge([..., [exposure], [outcome]])
    return pb.estimate_effect(
        data, exposure, outcome, knowledge=known, preset="robust", seed=1, **options
    )


@pytest.mark.parametrize("has_gaps", [False, True])
def test_a_prevalence_gives_the_populations_risks(has_gaps):
    data, prevalence, (unexposed, exposed) = sampled()
    if has_gaps:
        data["z"] = data.z.mask(data.index % 7 == 0)
    options = {"design": pb.Design(prevalence=prevalence), "missing": pb.Impute(4, 3)}
    result = ask(data, scale="ratio", **options)
    low, high = np.log(result.hull)
    assert abs(np.log(result.estimate * unexposed / exposed)) < 0.85 * (high - low)
    assert result.groups.adjusted.tolist() == pytest.approx([unexposed, exposed], 0.12)
    assert not result.warnings and "prevalence" in result.methods_text()


def test_the_weighted_share_of_cases_is_the_prevalence():
    data = sampled(300)[0].drop(columns="z")
    weights = np.where(data.y == "case", 0.02, 0.98)
    totals = pd.crosstab(data.x, data.y, weights, aggfunc="sum", normalize="index")
    design = pb.Design(prevalence=0.02)
    result = pb.estimate_effect(data, "x", "y", preset="robust", design=design)
    assert result.groups.adjusted.tolist() == pytest.approx(totals["case"].tolist())


def test_without_it_only_an_odds_ratio_has_no_warning():
    data = sampled(300)[0]
    options = {"outcome_level": "case"}
    assert "prevalence=" in str(ask(data, **options).warnings)
    assert not ask(data, scale="odds-ratio", **options).warnings
    assert not ask(data.assign(y=data.y == "case")).warnings


def test_esoph_and_infert_get_the_warning(in_r, tmp_path):
    in_r('saveRDS(esoph, "esoph.rds"); saveRDS(infert, "infert.rds")')
    esoph = ask(tmp_path / "esoph.rds", "tobgp", "ncases", contrast=("0-9g/day", "30+"))
    assert "do not carry over" in str(esoph.warnings)
    infert = ask(tmp_path / "infert.rds", "spontaneous", "case")
    assert "'stratum' has one case" in str(infert.warnings)


@pytest.mark.parametrize("prevalence", [0, 1, 5, -0.1, float("nan"), "rare"])
def test_a_prevalence_is_a_share(prevalence):
    with pytest.raises(pb.InputError, match="prevalence"):
        pb.Design(prevalence=prevalence)


def test_a_prevalence_needs_cases():
    data = sampled(100)[0]
    with pytest.raises(pb.InputError, match="two values"):
        ask(data, outcome="z", design=pb.Design(prevalence=0.1))
