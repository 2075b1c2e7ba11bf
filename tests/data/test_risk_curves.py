"""Risks at several times, and delayed entry, against survfit and known risks."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import pcbridge as pb

TIMES = [3.0, 5.0, 8.5, 12.0]


def hazard(data, x):
    return 0.08 * np.exp(-0.6 * x + 0.6 * data.z)


def cohort(n=3000, enters_late=False, competes=False, is_rounded=False):
    """And the whole population, of whom only some last until their entry."""
    rng = np.random.default_rng(0)
    people = pd.DataFrame({"z": rng.normal(size=n)})
    people["x"] = (rng.random(n) < expit(people.z)) * 1
    entry = enters_late * rng.uniform(0, 6, n) * (rng.random(n) < 0.6)
    ends = {
        "lost": entry + rng.exponential(25, n),
        "ill": rng.exponential(1 / hazard(people, people.x)),
        "dead": rng.exponential(30, n) if competes else np.full(n, np.inf),
    }
    table = np.array(list(ends.values()))
    data = people.assign(entry=entry, time=table.min(axis=0), status=table.argmin(0))
    if is_rounded:
        data = data.assign(entry=np.floor(data.entry), time=np.ceil(data.time))
    seen = data[data.time > data.entry].reset_index(drop=True)
    return seen if enters_late else seen.drop(columns="entry"), people


def ask(data, at=TIMES, estimator=None, **fields):
    outcome = pb.Survival(
        "time",
        "status",
        at=at,
        entry="entry" if "entry" in data else None,
        cause=1 if data.status.max() > 1 else None,
        **fields,
    )
    known = pb.Knowledge([..., ["x"], ["time"]]) if "z" in data else None
    return pb.estimate_effect(
        data,
        "x",
        outcome,
        knowledge=known,
        preset="robust",
        estimator=estimator,
        seed=1,
    )


def group_curves(result, column="adjusted"):
    """Groups × times."""
    points = pd.DataFrame(result.to_dict()["group_curves"])
    return points.pivot(index="level", columns="at", values=column).to_numpy()


@pytest.mark.parametrize("enters_late", [False, True])
@pytest.mark.parametrize("competes", [False, True])
@pytest.mark.parametrize("is_rounded", [False, True])
def test_without_covariates_the_risks_are_survfits(
    in_r, enters_late, competes, is_rounded
):
    data = cohort(500, enters_late, competes, is_rounded)[0].drop(columns="z")
    risks, at_risk = in_r(
        """
        if (is.null(d$entry)) d$entry <- 0
        d$id <- seq_len(nrow(d))
        fit <- survfit(Surv(entry, time, factor(status)) ~ x, d, id = id)
        times <- c(3, 5, 8.5, 12)
        out(summary(fit, times = times)$pstate[, 2])
        out(sapply(0:1, function(a) {
          sapply(times, function(t) sum(d$x == a & d$entry < t & d$time >= t))
        }))
        """,
        "survival",
        d=data,
    )
    result = ask(data)
    assert group_curves(result).ravel() == pytest.approx(risks, abs=1e-6)
    assert group_curves(result, "at_risk").ravel().tolist() == at_risk
    unexposed, exposed = np.reshape(risks, (2, -1))
    differences = result.effects.estimate.to_numpy()
    assert differences == pytest.approx(exposed - unexposed, abs=1e-6)


@pytest.mark.parametrize("estimator", [None, pb.IPW(), pb.AIPW()])
def test_with_delayed_entry_the_risks_are_the_populations(estimator):
    data, people = cohort(12_000, enters_late=True)
    truth = np.array(
        [[1 - np.exp(-hazard(people, x) * t).mean() for t in TIMES] for x in (0, 1)]
    )
    result = ask(data, estimator=estimator)
    effects = result.effects
    errors = (effects.upper - effects.lower) / 3.92
    assert (abs(effects.estimate - (truth[1] - truth[0])) < 3.5 * errors).all()
    assert abs(group_curves(result) - truth).max() < 0.03
    assert abs(group_curves(ask(data.drop(columns="entry"))) - truth).max() > 0.05


def test_the_last_time_of_a_curve_is_the_analysis_at_that_time():
    data, _ = cohort(1000, competes=True)
    alone = ask(data, at=TIMES[-1])
    last = ask(data).effects.iloc[-1]
    assert (last.lower, last.upper) == pytest.approx(alone.hull, abs=1e-6)
    assert last.joint_lower < last.lower


def test_the_drawn_curves_rise_within_0_and_1(tmp_path):
    result = ask(cohort(150, enters_late=True)[0], at=np.linspace(2, 12, 25))
    result.save(tmp_path / "risks.json")
    loaded = pb.load(tmp_path / "risks.json")
    assert loaded.to_dict()["group_curves"] == result.to_dict()["group_curves"]
    of_groups, at_risk, _ = loaded.plot("curve").axes
    assert len(of_groups.lines) == 2
    for line in of_groups.lines:
        assert (np.diff([0, *line.get_ydata(), 1]) >= 0).all()
    assert at_risk.texts[0].get_text() == str(group_curves(result, "at_risk")[0, -1])
    plt.close("all")


def test_a_time_with_few_at_risk_is_a_warning():
    data, _ = cohort(enters_late=True)
    assert "at risk" not in str(ask(data).warnings)
    is_early = data.entry < 1
    thin = pd.concat([data[~is_early], data[is_early].head(8)])
    assert "at risk" in str(ask(thin).warnings)


def test_an_entry_that_is_not_declared_is_a_warning():
    data, _ = cohort(enters_late=True)
    outcome = pb.Survival("time", "status", at=8)
    result = pb.estimate_effect(data, "x", outcome, preset="robust")
    assert "entry='entry'" in str(result.warnings)


def test_without_censoring_nothing_is_said_of_its_weights():
    data, _ = cohort(500)
    assert "weight" in ask(data, at=8).methods_text().split("\n\n")[2]
    text = ask(data[data.status == 1], at=8).methods_text()
    assert "weight" not in text.split("\n\n")[2]


def test_times_that_cannot_be_are_refused():
    data, _ = cohort(300, enters_late=True)
    with pytest.raises(pb.InputError, match="1000|1,000"):
        ask(data, at=[5, 1000])
    with pytest.raises(pb.InputError, match="entry"):
        ask(data.assign(entry=data.entry.mask(data.index == 3, data.time + 1)))
    with pytest.raises(pb.InputError, match="at"):
        ask(data, at=[-1, 5])


def test_spells_are_refused():
    data, _ = cohort(300)
    data = data.assign(id=data.index, change=data.time / 2)
    before = data.assign(entry=0.0, time=data.change, status=0, x=0)
    after = data.assign(entry=data.change)
    spells = pd.concat([before, after]).sort_values(["id", "entry"])
    with pytest.raises(pb.InputError, match="spells"):
        ask(spells.drop(columns=["id", "change"]))
