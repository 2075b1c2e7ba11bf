import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from meetings import analyse, censored

import pcbridge as pb
from pcbridge._data.observed import Handling
from pcbridge._data.preparation import prepare
from pcbridge._data.survival import FollowUp, pseudo

from support import adjusting_for, cohort, fitted, quick

BY_20 = pb.Survival("days", "died", 20)


def pseudo_observations(times, status, weights, at, measure):
    outcome = pb.Survival("days", "died", at, measure)
    follow_up = FollowUp(outcome=outcome, times=times, status=status)
    return pseudo.pseudo_observations(follow_up, weights).values


def followed(n=600, loss=lambda data: 40):
    data = cohort(n)[["age", "site", "x"]]
    rng = np.random.default_rng(1)
    time = rng.exponential(30 * np.exp(-0.5 * data.x - (data.age - 50) / 30))
    lost = rng.exponential(loss(data), n)
    return data.assign(days=np.ceil(np.minimum(time, lost)), died=(time <= lost) * 1)


def test_pseudo_observations_are_those_of_survival(in_r):
    data = followed(200)
    expected = in_r(
        """
        fit <- survfit(Surv(days, died) ~ 1, data = d)
        for (at in c(20, 33.5)) {
          out(1 - pseudo(fit, times = at, type = "surv"))
          out(pseudo(fit, times = at, type = "rmst"))
        }
        """,
        "survival",
        d=data,
    )
    columns = data.days.to_numpy(), data.died.to_numpy(), np.ones(200)
    ours = [
        pseudo_observations(*columns, at, m)
        for at in (20, 33.5)
        for m in ("risk", "mean-time")
    ]
    np.testing.assert_allclose(ours, expected, atol=1e-8)


@given(
    st.lists(
        st.tuples(st.integers(0, 8), st.integers(1, 3), st.booleans()), min_size=1
    ),
    st.floats(0.1, 8),
)
def test_weights_count_as_copies_and_uncensored_times_stay(rows, at):
    times, weights, died = np.array([*rows, (8, 1, 1)], float).T
    copies = weights.astype(int)
    ones = np.ones(int(weights.sum()))
    for measure, plain in (("risk", times <= at), ("mean-time", times.clip(max=at))):
        weighted = pseudo_observations(times, died, weights, at, measure)
        repeated = pseudo_observations(
            times.repeat(copies), died.repeat(copies), ones, at, measure
        )
        np.testing.assert_allclose(weighted.repeat(copies), repeated, atol=1e-9)
        whole = pseudo_observations(times, 1 + 0 * died, weights, at, measure)
        np.testing.assert_allclose(whole, plain, atol=1e-9)


@pytest.mark.parametrize(
    "codes",
    [
        (0, 1),
        (1, 2),
        (False, True),
        ("no", "yes"),
        ("alive", "dead"),
        ("censored", "a relapse"),
    ],
)
def test_each_coding_of_the_event_is_read_and_noted(codes):
    data = followed().assign(died=lambda d: np.array(codes)[d.died])
    result = quick(data, "x", BY_20)
    assert result.intervals == quick(followed(), "x", BY_20).intervals
    notes = str(result.notes)
    assert f"{str(codes[1]).replace('True', '1')} was read as the event" in notes
    assert "died" not in result.variables
    assert "Censoring depends" not in notes


def test_the_effect_is_the_difference_of_the_true_curves():
    data = followed(40_000)
    rates = np.exp(0.5 * np.array([[0], [1]]) + (data.age.to_numpy() - 50) / 30) / 30
    risks = -np.expm1(-20 * rates)
    for measure, truth in (("risk", risks), ("mean-time", risks / rates)):
        outcome = pb.Survival("days", "died", 20, measure)
        estimator = pb.IPW(scale="ratio")
        estimate, error = fitted(
            adjusting_for(["age", "site"], data, "x", outcome, estimator=estimator)
        )
        # Rounding the times up adds half a day to the mean.
        rounded = truth if measure == "risk" else truth + 0.5 * risks
        low, high = rounded.mean(axis=1)
        assert abs(np.log(estimate * low / high)) < 3 * error < 0.06


@pytest.mark.parametrize("measure, top", [("surv", 1), ("rmst", 20)])
def test_the_g_formula_solves_the_logit_equations_as_r_does(in_r, measure, top):
    data = followed(300)
    (expected,) = in_r(
        f"""
        y <- pseudo(survfit(Surv(days, died) ~ 1, data = d), 20, "{measure}") / {top}
        if ({top} == 1) y <- 1 - y
        z <- model.matrix(~ scale(age) + site, d)
        log_ratio <- function(w) {{
          means <- sapply(0:1, function(level) {{
            b <- rep(0, ncol(z))
            own <- w * (d$x == level)
            for (step in 1:10) {{
              p <- plogis(drop(z %*% b))
              score <- crossprod(z, own * (y - p))
              b <- b + solve(crossprod(z, own * p * (1 - p) * z), score)
            }}
            weighted.mean(plogis(drop(z %*% b)), w * d$x)
          }})
          log(means[2] / means[1])
        }}
        whole <- log_ratio(rep(1, 300))
        slopes <- sapply(1:300, function(i) log_ratio(1 + 1e-6 * (1:300 == i)) - whole)
        out(c(exp(whole), sqrt(sum(slopes^2)) / 1e-6))
        """,
        "survival",
        d=data,
    )
    outcome = pb.Survival("days", "died", 20, "risk" if top == 1 else "mean-time")
    estimator = pb.GFormula(scale="ratio", among="exposed")
    ours = adjusting_for(["age", "site"], data, "x", outcome, estimator=estimator)
    np.testing.assert_allclose(fitted(ours), expected, rtol=2e-3)  # √(n / (n − 1))


def test_a_straight_line_is_advised_against():
    notes = [
        str(quick(followed(), "x", BY_20, estimator=estimator).notes)
        for estimator in (pb.Linear(), pb.Linear("HC3"), pb.GFormula())
    ]
    assert ["pb.GFormula" in text for text in notes] == [True, True, False]


def test_the_g_formula_takes_a_level_without_events():
    data = followed(2000)
    data.loc[(data.site == "n") & (data.days <= 20), "days"] += 20

    def fitted_by(estimator):
        return fitted(
            adjusting_for(["age", "site"], data, "x", BY_20, estimator=estimator)
        )

    modelled, error = fitted_by(pb.GFormula())
    weighted, wider = fitted_by(pb.IPW())
    assert abs(modelled - weighted) < wider and 0.7 < error / wider < 1.1


@pytest.mark.parametrize(
    "change, outcome, message",
    [
        ({}, pb.Survival("days", "died", 1e4), "past the end of follow-up"),
        ({}, pb.Survival("days", "died", 0.5), "No row has the event"),
        (
            {"died": lambda d: d.index % 3},
            BY_20,
            "competing events. Name the event of interest",
        ),
        ({"died": lambda d: np.where(d.died, "p", "q")}, BY_20, "do not say which"),
        ({"died": 0}, BY_20, "which rows had the event"),
        ({"days": lambda d: d.days - 5}, BY_20, "numbers of 0 or more"),
    ],
)
def test_a_faulty_survival_outcome_is_named(change, outcome, message):
    with pytest.raises(pb.InputError, match=message):
        quick(followed().assign(**change), "x", outcome)


def test_censoring_that_depends_on_a_column_is_a_warning():
    data = followed(loss=lambda d: np.where(d.site == "n", 8, 60))
    result = quick(data, "x", BY_20)
    assert "Censoring depends on 'site'" in str(result.warnings)
    assert "seen to depend on site, but that was not modelled" in result.methods_text()


@pytest.mark.parametrize(
    "kind", ["whole years", "rounded to years", "one date for each site"]
)
def test_ties_and_clusters_do_not_pass_for_dependence(kind):
    case = censored(np.random.default_rng(0), kind, n=20_000)
    assert "Censoring depends" not in str(analyse(case, 0).notes)


def test_the_stack_holds_what_was_decided_and_leaves_doubts_to_the_checks():
    data = followed(loss=lambda d: np.where(d.site == "n", 8, 60))
    stack = prepare(data, Handling(survivals=(BY_20,)))
    (decided,) = stack.findings
    assert "was read as the event" in decided.seen
    observed = {column.name: column.values for column in stack.observed}
    np.testing.assert_array_equal(observed["days"], data["days"])
    np.testing.assert_array_equal(observed["died"], data["died"])


def test_a_censored_time_taken_as_ordinary_gets_a_warning():
    assert (
        "pb.Survival(event='died', at=...)"
        in quick(followed(), "x", "days").warnings[0]
    )
    assert not quick(followed().drop(columns="died"), "x", "days").warnings


def test_the_event_may_be_named_in_the_tiers():
    known = pb.Knowledge([..., ["x"], ["days", "died"]])
    assert isinstance(
        quick(followed(), "x", BY_20, knowledge=known).estimates, pd.DataFrame
    )
    assert quick(followed(), "x", BY_20, knowledge=known).to_dict()["tiers"] == [
        0,
        0,
        1,
        2,
    ]


@pytest.mark.parametrize("missing", ["drop", "impute"])
def test_censored_rows_need_their_times(missing):
    data = followed().assign(days=lambda d: d.days.where(d.died == 1))
    with pytest.raises(pb.InputError, match="censored rows have no time"):
        quick(data, "x", BY_20, missing=missing)


def test_the_event_is_not_read_backwards_in_silence():
    turned = followed().assign(died=lambda d: pd.Categorical(d.died + 1, [2, 1]))
    assert (
        quick(turned, "x", BY_20).intervals == quick(followed(), "x", BY_20).intervals
    )
    named = followed().rename(columns={"died": "censored"})
    assert (
        "without the event"
        in quick(named, "x", pb.Survival("days", "censored", 20)).warnings[0]
    )
