"""Competing events and weighted censoring, against R and against known effects."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from competing import Cohort
from hypothesis import given
from hypothesis import strategies as st

import pcbridge as pb
from pcbridge._data.survival import FollowUp
from pcbridge._data.survival.pseudo import pseudo_observations
from pcbridge._numerics.cox import fit_grouped_cox

from support import estimate, fitted, quick

BOTH = Cohort(competing=True, dependent=True)


@pytest.fixture
def studies(public_table):
    """Each has x, a time, a status of 0, 1 or 2, two covariates, and its horizon."""
    mgus2 = pd.read_csv(public_table("mgus2")).dropna()
    codes = mgus2.status.map({"censored": 0, "progression": 1, "death": 2})
    pbc = pd.read_csv(public_table("pbc"))
    return {
        "mgus2": (
            mgus2.assign(
                x=(mgus2.sex == "M") * 1, time=mgus2.months, status=codes, lab=mgus2.hgb
            ),
            120,
        ),
        "pbc": (
            pbc.assign(
                x=(pbc.bili > 2) * 1, status=(3 - pbc.status) % 3, lab=pbc.albumin
            ),
            3000,
        ),
    }


@pytest.mark.parametrize("name", ["mgus2", "pbc"])
@pytest.mark.parametrize("competes", [True, False])
@pytest.mark.parametrize("is_weighted", [True, False])
def test_each_group_has_the_curve_of_survfit(
    in_r, studies, name, competes, is_weighted
):
    data, at = studies[name]
    data = data[["x", "time", "status"]].assign(w=1 + data.index % 3 * is_weighted)
    if not competes:
        data["status"] = (data.status > 0) * 1
    risks, lost = in_r(
        f"""
        fit <- survfit(Surv(time, factor(status)) ~ x, d, weights = w)
        out(summary(fit, times = {at})$pstate[, 2])
        out(summary(fit, rmean = {at})$table[3:4, "rmean"])
        """,
        "survival",
        d=data,
    )
    for measure, (unexposed, exposed) in (("risk", risks), ("mean-time", lost)):
        modelled = pb.Survival("time", "status", at, measure, 1, censoring="modelled")
        plain = replace(modelled, censoring="independent")
        options = {"method": pb.NoDiscovery(), "design": pb.Design("w")}
        for estimator in (pb.Linear(), pb.IPW(), pb.AIPW()):
            result = quick(data, "x", modelled, estimator=estimator, **options)
            assert result.estimate == pytest.approx(exposed - unexposed, abs=1e-8)
        ratio = quick(data, "x", plain, estimator=pb.GFormula(scale="ratio"), **options)
        assert ratio.crude[0] == pytest.approx(exposed / unexposed, abs=1e-8)


@pytest.mark.parametrize("name", ["mgus2", "pbc"])
def test_with_covariates_it_agrees_with_weighting_in_r(in_r, studies, name):
    """R has a matrix of every row's G at every time, and needs no bands."""
    data, at = studies[name]
    data = data[["age", "lab", "x", "time", "status"]]
    ((expected,),) = in_r(
        f"""
        d$lost <- d$status == 0 & d$time < {at}
        d$exit <- pmin(d$time, {at}) - 0.01 * (d$status > 0)
        d$y <- d$status == 1 & d$time <= {at}
        chance <- fitted(glm(x ~ age + lab, binomial, d))
        d$w <- ifelse(d$x == 1, 1 / chance, 1 / (1 - chance))
        risks <- sapply(split(d, d$x), function(g) {{
          fit <- coxph(Surv(exit, lost) ~ age + lab, g, model = TRUE)
          times <- sort(unique(g$exit[g$lost]))
          curves <- t(summary(survfit(fit, g, stype = 1), times = times)$surv)
          leaves <- outer(g$exit, times, "==") & g$lost
          stays <- outer(g$exit, times, ">=") & !leaves
          before <- cbind(1, curves)
          own <- before[cbind(seq_len(nrow(g)), 1 + rowSums(stays))]
          known <- (!g$lost) / own
          q <- colSums(stays * known * g$y) / colSums(stays * known)
          steps <- ifelse(stays, 1 / curves - 1 / before[, -ncol(before)], 0)
          weighted.mean((g$y + leaves %*% q) / own - steps %*% q, g$w)
        }})
        out(diff(risks))
        """,
        "survival",
        d=data,
    )
    ours, error = fitted(
        quick(
            data,
            "x",
            pb.Survival("time", "status", at, cause=1, censoring="modelled"),
            knowledge=pb.Knowledge([..., ["x"], ["time"]]),
            method=pb.NoDiscovery(),
            estimator=pb.IPW(),
        )
    )
    assert abs(ours - expected) < 0.05 * error


@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 2)), min_size=1),
    st.floats(0.1, 6),
)
def test_the_risks_of_all_causes_add_up_to_that_of_any(rows, at):
    times, codes = np.array([*rows, (6, 1)], float).T

    def risks(status):
        follow_up = FollowUp(
            outcome=pb.Survival("t", "s", at), times=times, status=status
        )
        return pseudo_observations(follow_up, np.ones(len(times))).values

    swapped = (3 - codes) % 3
    np.testing.assert_allclose(
        risks(codes) + risks(swapped), risks(codes.clip(max=1)), atol=1e-9
    )


def test_weighting_removes_the_bias_of_dependent_censoring():
    cohort = Cohort(competing=False, dependent=True, n=40_000)
    data = cohort.draw(0)
    unexposed, exposed = cohort.means()
    weighted = cohort.analyse(data, None)
    unweighted = cohort.analyse(data, "independent")
    assert weighted.survival.censoring == "modelled"
    assert abs(weighted.estimate - exposed + unexposed) < 3.5 * fitted(weighted)[1]
    assert abs(unweighted.estimate - exposed + unexposed) > 3.5 * fitted(weighted)[1]
    assert "censoring='modelled'" in str(unweighted.warnings)
    assert weighted.crude == pytest.approx(unweighted.crude)


@pytest.mark.parametrize("kind", [pb.GFormula, pb.IPW, pb.AIPW])
def test_they_combine_with_every_other_option(kind):
    cohort = replace(BOTH, n=20_000)
    data = cohort.draw(1)
    rng = np.random.default_rng(0)
    chance = np.where(data.status == 1, 0.9, 0.5)
    data = data.assign(
        other=pd.cut(data.other, [-9, -0.5, 0.5, 9]).astype(str),
        z=data.z.mask(rng.random(len(data)) < 0.1 + 0.2 * (data.status == 2)),
        w=1 / chance,
        school=data.index // 5,
    )[rng.random(len(data)) < chance]
    estimator = kind(scale="ratio", among="exposed")
    result = cohort.analyse(
        data,
        "modelled",
        estimator=replace(estimator, repeats=1) if kind is pb.AIPW else estimator,
        splines=["z"],
        missing=pb.Impute(3, 3),
        design=pb.Design("w", "school"),
    )
    unexposed, exposed = cohort.means("exposed")
    ratio, error = fitted(result)
    assert abs(np.log(ratio * unexposed / exposed)) < 3.5 * error < 0.12


def test_extreme_weights_are_a_warning():
    data = BOTH.draw(0)
    lost = np.random.default_rng(0).exponential(4 * np.exp(-2 * data.z))
    harsh = data.assign(
        y=np.minimum(data.y, lost), status=data.status * (data.y < lost)
    )
    assert "weights for censoring are extreme" in str(
        BOTH.analyse(harsh, None).warnings
    )
    assert (
        not replace(BOTH, dependent=False)
        .analyse(replace(BOTH, dependent=False).draw(0), None)
        .warnings
    )


@pytest.mark.parametrize(
    "codes, options",
    [
        ((0, 7, 3), {"cause": 7}),
        ((0, 7, 3), {"cause": "7.0"}),
        (("Censored", "relapse", "death"), {"cause": "relapse"}),
        ((2, 1, 3), {"cause": 1, "censored": 2}),
        (("moved", "f", "n"), {"cause": "f", "censored": ["moved"]}),
    ],
)
def test_codes_may_be_numbers_or_labels(codes, options):
    data = BOTH.draw(0)
    expected = quick(data, "x", pb.Survival("y", "status", 5, cause=1))
    recoded = data.assign(status=np.array(codes)[data.status])
    result = quick(recoded, "x", pb.Survival("y", "status", 5, **options))
    assert result.intervals == expected.intervals
    assert f"{codes[2]} as competing, and {codes[0]} as censored" in str(result.notes)
    assert result.survival.competing == ((data.status == 2) & (data.y <= 5)).sum()


@pytest.mark.parametrize(
    "shift, options, message",
    [
        (0, {}, "values are '0', '1', '2', so there seem to be competing"),
        (0, {"cause": 3}, "'3' is not among them"),
        (0, {"cause": 0}, "stands for censoring"),
        (1, {"cause": 2}, "do not say which rows were censored"),
        (1, {"cause": 2, "censored": 9}, "No row has '9'"),
    ],
)
def test_codes_that_do_not_say_are_refused(shift, options, message):
    data = BOTH.draw(0).assign(status=lambda d: d.status + shift)
    with pytest.raises(pb.InputError, match=message):
        quick(data, "x", pb.Survival("y", "status", 5, **options))


def test_the_flags_are_the_arguments(tmp_path):
    data = BOTH.draw(0).assign(status=lambda d: d.status + 1)
    data.to_csv(tmp_path / "d.csv", index=False)
    flags = (
        "--exposure x --outcome y --event status --at 5 --measure mean-time --cause 2"
    )
    flags += " --censored 1 --censoring modelled --method no-discovery"
    outcome = pb.Survival(
        "y", "status", 5, measure="mean-time", cause=2, censored=1, censoring="modelled"
    )
    result = quick(data, "x", outcome, method=pb.NoDiscovery())
    assert estimate(tmp_path / "d.csv", *flags.split())["hull"] == pytest.approx(
        result.hull
    )
    assert "mean time lost to the event (status = 2)" in result.methods_text()


def test_rows_that_are_all_censored_with_a_1_are_not_read_as_all_events():
    data = Cohort(competing=False, dependent=False).draw(0)
    data["status"] = np.where(data.other > 1, 1, data.status + 1)
    with pytest.raises(pb.InputError, match="None of the rows that are kept has the"):
        quick(data, "x", pb.Survival("y", "status", 5), where={"other": (1.1, None)})


def in_whole_years(n):
    """Up to three in four are lost in a year. The risks by 3 are 1 − (1 − h)³."""
    rng = np.random.default_rng(0)
    z = rng.binomial(1, 0.5, n)
    x = rng.binomial(1, 0.3 + 0.4 * z)
    event = rng.geometric(0.05 + 0.3 * z + 0.1 * x)
    lost = rng.geometric(-np.expm1(-0.1 * np.exp(2 * z + 0.6 * x)))
    columns = {"z": z, "x": x, "y": np.minimum(event, lost), "status": event <= lost}
    return pd.DataFrame(columns) * 1


def test_tied_times_get_the_complementary_log_log_model_of_r(in_r):
    data = in_whole_years(3000)
    (expected,) = in_r(
        """
        years <- do.call(rbind, lapply(1:2, function(year) {
          at_risk <- subset(d, y > year | y == year & status == 0)
          transform(at_risk, year = factor(year), lost = y == year)
        }))
        fit <- glm(lost ~ 0 + year + z + x, binomial("cloglog"), years)
        out(exp(coef(fit)))
        """,
        d=data,
    )
    follow_up = FollowUp(
        outcome=pb.Survival("y", "status", 3),
        times=data.y.to_numpy(float),
        status=data.status.to_numpy(float),
    )
    features = data[["z", "x"]].to_numpy(float)
    fit = fit_grouped_cox(
        features, follow_up.censoring_risk_sets(), np.ones(3000), 0, 1e-10
    )
    *baseline, of_z, of_x = expected
    assert fit.baseline == pytest.approx(baseline, rel=2e-3)
    hazards = of_z ** features[:, 0] * of_x ** features[:, 1]
    assert fit.relative_hazards == pytest.approx(hazards, rel=2e-3)


def test_weighting_is_right_for_times_in_whole_years():
    result = pb.estimate_effect(
        in_whole_years(200_000),
        "x",
        pb.Survival("y", "status", 3),
        knowledge=pb.Knowledge([["z"], ["x"], ["y"]]),
        preset="robust",
    )
    risks = 1 - (1 - np.array([[0.05, 0.35], [0.15, 0.45]])) ** 3
    for group, risk in zip(result.groups.itertuples(), risks.mean(axis=1)):
        assert abs(group.adjusted - risk) < 0.9 * (group.upper - group.lower) < 0.02


def with_a_mediator(n, of_censoring=0.0):
    rng = np.random.default_rng(0)
    z, noise = rng.normal(size=(2, n))
    x = rng.binomial(1, 0.5, n)
    m = x + noise
    event = rng.exponential(np.exp(2 - 0.5 * m - 0.3 * z))
    lost = rng.exponential(np.exp(2.5 - 0.8 * x - 0.4 * z - of_censoring * m))
    columns = {"z": z, "x": x, "m": m, "y": np.minimum(event, lost)}
    return pd.DataFrame(columns).assign(status=event < lost)


def test_what_is_known_to_follow_the_exposure_is_no_covariate():
    data = with_a_mediator(2000)
    outcome = pb.Survival("y", "status", 5)
    edges = [("z", "x"), ("z", "y"), ("x", "m"), ("m", "y")]
    by_tiers, *others = (
        pb.estimate_effect(data, "x", outcome, preset="robust", **options)
        for options in (
            {"knowledge": pb.Knowledge([["z"], ["x"], ["m"], ["y"]])},
            {"knowledge": pb.Knowledge([["z"], ..., ["y"]], before=[("x", "m")])},
            {"method": pb.KnownGraph(nx.DiGraph(edges))},
        )
    )
    for result in others:
        assert result.hull == pytest.approx(by_tiers.hull)
        assert result.balance.index.tolist() == ["z"]


@pytest.mark.parametrize("of_censoring, expected", [(0.0, ()), (0.4, ("m",))])
def test_censoring_by_a_mediator_is_a_warning_even_with_weights(of_censoring, expected):
    """In both cases m goes with censoring, through the exposure."""
    result = pb.estimate_effect(
        with_a_mediator(5000, of_censoring),
        "x",
        pb.Survival("y", "status", 5),
        knowledge=pb.Knowledge([["z"], ["x"], ["m"], ["y"]]),
        preset="robust",
    )
    assert result.survival.depends_on == expected
    assert ("Censoring depends on 'm'" in str(result.warnings)) == bool(expected)
