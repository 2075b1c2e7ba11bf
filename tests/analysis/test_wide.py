"""Tables with more columns than rows. The true effect of x on y is 0.5."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import Lasso

import pcbridge as pb
from pcbridge._numerics.selection import Correlated

from support import estimate, fitted, sets_of

FIRST = pb.Knowledge([..., ["x"], ["y"]])
NATIVE = pb.Resample(engine="native")
ANALYSES = {"robust": {"preset": "robust"}, "paper": {"method": NATIVE}}


def genes(n=150, columns=300, seed=0, factors=0):
    """g0 and g1 confound."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n, columns))
    values += rng.normal(size=(n, factors)) @ rng.normal(size=(factors, columns))
    data = pd.DataFrame(values).add_prefix("g")
    score = data.g0 + data.g1
    x = 0.7 * score + rng.normal(size=n)
    return data.assign(x=x, y=0.5 * x + score + rng.normal(size=n))


def robust(data, outcome="y", **options):
    options = {"preset": "robust", "seed": 1, **options}
    return pb.estimate_effect(data, "x", outcome, **options)


def said(result):
    return " ".join(result.notes)


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("knowledge", [None, FIRST])
def test_it_finds_the_confounders_and_says_what_it_assumes(analysis, knowledge):
    options = {"knowledge": knowledge, **ANALYSES[analysis]}
    result = pb.estimate_effect(genes(), "x", "y", seed=1, **options)
    assert any({"g0", "g1"} <= names for names in sets_of(result))
    assert 0.5 in result and result.crude[1] > 0.5
    assert len(result.variables) < 75
    assert "the graph is sparse" in " ".join(str(result).split())
    assert "chosen from 302" in " ".join(result.details().split())
    assert ("Belloni" in result.methods_text()) == (knowledge is not None)


def test_double_selection_is_a_regression_on_the_chosen_columns():
    data = genes()
    result = robust(data, knowledge=FIRST)
    (chosen,) = sets_of(result)
    fit = sm.OLS(data.y, sm.add_constant(data[["x", *chosen]])).fit(cov_type="HC3")
    assert fitted(result) == pytest.approx([fit.params["x"], fit.bse["x"]])


def test_it_keeps_a_confounder_that_only_the_outcome_shows():
    data = genes()
    data = data.assign(x=data.x + 0.1 * data.g9, y=data.y + 2 * data.g9)
    assert all("g9" in names for names in sets_of(robust(data, knowledge=FIRST)))


@pytest.mark.parametrize("knowledge", [None, FIRST])
def test_coverage_and_length(knowledge):
    results = [robust(genes(100, 120, seed), knowledge=knowledge) for seed in range(60)]
    assert np.mean([0.5 in result for result in results]) >= 0.88
    # With the true set it is 2 · 1.96 / √100. The crude estimate is 0.7 too high.
    assert np.median([result.length for result in results]) < (
        0.6 if knowledge else 1.3
    )


@pytest.mark.parametrize("columns", [100, 300])
def test_the_presets_answer_hangs_on_neither_the_seed_nor_the_columns_order(columns):
    data = genes(120, columns, factors=3)
    shuffled = data.sample(frac=1, axis=1, random_state=0)
    assert robust(shuffled, seed=2).hull == pytest.approx(robust(data).hull)


def test_both_engines_agree(r):
    in_r, native = (
        pb.estimate_effect(genes(), "x", "y", method=pb.Resample(10, engine=e), seed=1)
        for e in ("tpc", "native")
    )
    assert in_r.engine == "tpc" and in_r.intervals == native.intervals


def test_the_paper_searches_the_whole_table_while_the_rows_allow_it():
    data = genes(60, 40)
    whole = pb.estimate_effect(data, "x", "y", method=NATIVE, seed=1)
    assert len(whole.variables) == 42
    local = pb.estimate_effect(data, "x", "y", method=NATIVE, seed=1, sparse=True)
    assert len(local.variables) <= 14


def test_a_search_that_would_never_end_goes_local():
    data = genes(3000, 100, factors=1)
    with pytest.raises(pb.InputError, match="tests"):
        pb.estimate_effect(data, "x", "y", method=NATIVE, seed=1, sparse=False)
    assert "local" in said(pb.estimate_effect(data, "x", "y", method=NATIVE, seed=1))


def test_later_columns_need_no_sparse_graph():
    data = genes()
    knowledge = pb.Knowledge([["g0", "g1"], ["x"], ...])
    result = robust(data, knowledge=knowledge)
    assert result.hull == robust(data[["g0", "g1", "x", "y"]], knowledge=FIRST).hull
    assert "sparse" not in result.details()


def test_statements_about_single_columns_hold():
    data = genes()
    data["m"] = data.x + np.random.default_rng(1).normal(size=len(data))
    before = [("g0", "g200"), ("g200", "x"), ("g1", "x"), ("x", "m")]
    result = robust(data, knowledge=pb.Knowledge(before=before, required=[("g7", "x")]))
    assert all({"g0", "g1", "g7"} <= s and "m" not in s for s in sets_of(result))


def test_factors_get_a_warning_and_a_sparse_graph_none():
    assert "strong factors" in robust(genes(factors=3)).warnings[0]
    sample = pb.simulate.draw(variables=200, neighbours=3, n=100, seed=0)
    result = pb.estimate_effect(sample.data, "X100", "X200", preset="robust")
    assert "strong factors" not in said(result)


def test_a_set_that_nearly_uses_up_the_rows_gets_a_warning():
    result = robust(genes(60, 45), knowledge=FIRST, sparse=False)
    assert "nearly uses up the rows: it has 45 columns" in " ".join(result.warnings)
    assert "uses up" not in said(robust(genes(60, 45), knowledge=FIRST))


def test_an_exposure_with_too_many_neighbours_gets_a_warning():
    data = genes(2000, 40)
    data["x"] += data.iloc[:, :20].sum(axis=1)
    assert "not sparse there" in " ".join(robust(data, sparse=True).warnings)


def test_an_answer_that_hangs_on_the_seed_gets_a_warning(monkeypatch):
    """A search that is cut short stands in for a larger table, which takes minutes."""
    monkeypatch.setattr("pcbridge._discovery.orders.approximate._KICKS", 0)
    monkeypatch.setattr("pcbridge._discovery.orders.approximate._STARTS_IF_WIDE", 1)
    data = genes(80, 32, factors=6)
    results = [robust(data, seed=seed) for seed in range(8)]
    warned = ["hangs on the seed" in " ".join(one.warnings) for one in results]
    assert any(warned) and not all(warned)
    for first, second, warns in zip(results, results[1:], warned):
        shift = np.abs(np.subtract(first.hull, second.hull)).max() / first.length
        assert warns == (shift > 0.1)


def test_copies_and_constant_columns_are_named():
    data = genes()
    result = robust(data.assign(twice=2 * data.x, flat=1.0, again=data.g0))
    assert result.hull == pytest.approx(robust(data).hull)
    assert "'twice'" in " ".join(result.warnings) and "'flat'" in said(result)


@pytest.mark.parametrize("knowledge", [None, FIRST])
def test_a_code_does_not_hide_a_confounder(knowledge):
    data = genes(300, 400)
    data.loc[:3, "g0"] = -999
    result = robust(data, knowledge=knowledge)
    assert "g0" in result.variables and "-999" in " ".join(result.warnings)


def with_gaps(data):
    return data.mask(np.random.default_rng(1).random(data.shape) < 0.03)


UNTIDY = {
    "imputed": lambda d: robust(with_gaps(d), missing=pb.Impute(3, 3), knowledge=FIRST),
    "dropped": lambda d: robust(with_gaps(d), missing="drop"),
    "imputed elsewhere": lambda d: robust(
        pb.Imputed([with_gaps(d).fillna(value) for value in (0, 0.1)])
    ),
    "a design": lambda d: robust(
        d.assign(w=1 + d.index % 3, site=d.index // 3), design=pb.Design("w", "site")
    ),
    "a restriction": lambda d: robust(
        d.assign(sex=d.index % 2), where={"sex": 1}, labels={"g200": "unused"}
    ),
    "categories": lambda d: robust(
        d.assign(**{f"g{k}": pd.qcut(d[f"g{k}"], 3) for k in range(2, 50)})
    ),
    "a covariance matrix": lambda d: robust(pb.Covariance(d.cov(), len(d))),
}


@pytest.mark.parametrize("kind", UNTIDY)
def test_untidy_tables(kind):
    result = UNTIDY[kind](genes())
    assert 0.5 in result and any({"g0", "g1"} <= names for names in sets_of(result))


def test_a_censored_outcome_chooses_its_own_predictors():
    data = genes(300, 400)
    rng = np.random.default_rng(1)
    data["y"] = rng.exponential(np.exp(-1.5 * data.g9))
    data["died"] = rng.random(300) < 0.8
    result = robust(data, pb.Survival("y", "died", at=1), knowledge=FIRST)
    assert 0 in result and "g9" in result.variables


def test_subgroups_share_the_columns():
    data = genes(200).assign(sex=lambda d: d.index % 2)
    results = pb.estimate_effects(
        data, "x", "y", by="sex", knowledge=FIRST, preset="robust"
    )
    first, second = results.values()
    assert first.variables == second.variables and first.n == 100
    assert results.differences.lower[0] < 0 < results.differences.upper[0]


def test_a_saved_result_is_whole_and_can_be_run_again(tmp_path):
    result = robust(genes(), knowledge=pb.Knowledge([["g*"], ["x"], ["y"]]))
    result.save(tmp_path / "result.json")
    loaded = pb.load(tmp_path / "result.json")
    assert loaded.details() == result.details()
    assert loaded.analysis.run(genes()).hull == result.hull


@pytest.mark.parametrize(
    "options, message",
    [
        ({"adjustment": "optimal"}, "optimal set needs the whole graph"),
        ({"method": pb.KnownGraph(pb.simulate.draw(seed=0).graph)}, "KnownGraph"),
    ],
)
def test_what_needs_every_column_is_refused_by_name(options, message):
    with pytest.raises(pb.InputError, match=message):
        pb.Analysis("x", "y", sparse=True, **options)


@pytest.mark.parametrize(
    "shape, message", [((50, 4999), "limit is 5,000"), ((30, 100), "Bring 40 rows")]
)
def test_a_table_past_the_limits_is_refused_before_imputing(
    shape, message, monkeypatch
):
    monkeypatch.delattr("pcbridge._data.preparation.impute")
    with pytest.raises(pb.InputError, match=message):
        robust(with_gaps(genes(*shape)), missing="impute")


def test_a_wide_file_is_not_cut_in_the_middle_of_a_line(tmp_path, monkeypatch):
    monkeypatch.setattr("pcbridge._files.delimited._SAMPLE_CHARACTERS", 20_000)
    genes().to_csv(tmp_path / "genes.csv", index=False)
    flags = "--exposure x --outcome y --preset robust".split()
    answer = estimate(tmp_path / "genes.csv", *flags)
    assert answer["hull"] == pytest.approx(robust(genes()).hull)
    assert answer["chosen_from"] == 302


# The two ways to select, against regressions on the rows.


def standardised(seed):
    values = genes(60, 80, seed, factors=2).to_numpy()
    return (values - values.mean(axis=0)) / values.std(axis=0)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.floats(1.5, 4))
def test_stepwise_selection_against_brute_force(seed, least_z):
    z = standardised(seed)

    def unexplained(columns):
        return sm.OLS(z[:, -1], sm.add_constant(z[:, columns])).fit().ssr

    expected = []
    while len(expected) < 4:
        others = [k for k in range(80) if k not in expected]
        best = min(others, key=lambda k: unexplained([*expected, k]))
        ratio = (unexplained(expected) if expected else 60) / unexplained(
            [*expected, best]
        )
        if (57 - len(expected)) * np.log(ratio) < least_z**2:
            break
        expected.append(best)
    correlated = Correlated(z.T @ z / 60, 60)
    assert correlated.stepwise(81, np.arange(82) < 80, least_z, 4) == expected


@pytest.mark.parametrize("seed", range(3))
def test_the_lasso_against_coordinate_descent(seed):
    """The path stops at the first corner past the scaled lasso's own penalty."""
    z = standardised(seed)
    sigma = 1.0
    for _ in range(50):
        lasso = Lasso(2 * sigma / np.sqrt(60), tol=1e-10, max_iter=10**5)
        lasso.fit(z[:, :80], z[:, -1])
        residuals = z[:, -1] - lasso.predict(z[:, :80])
        sigma = np.sqrt(residuals @ residuals / (59 - np.count_nonzero(lasso.coef_)))
    chosen = Correlated(z.T @ z / 60, 60).lasso(81, np.arange(82) < 80, 2, 30)
    assert len(set(chosen) ^ set(np.flatnonzero(lasso.coef_))) <= 1
