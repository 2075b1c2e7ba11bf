import numpy as np
import pandas as pd
import pytest

import pcbridge as pb

from support import AWKWARD, quick, small


def with_column(values):
    data = small()
    data["odd"] = values(data) if callable(values) else values
    return data


@pytest.mark.parametrize(
    "values, message",
    [
        (7, "constant: 'odd'"),
        (lambda d: d.X1 + d.X2, "'X1', 'X2', 'odd' are linearly dependent"),
        (lambda d: d.X4, "'X4', 'odd' are linearly dependent"),
        ([f"id{k}" for k in range(300)], "'odd' looks like an identifier.*Exclude"),
        (pd.date_range("2020-01-01", periods=300), "'odd' holds dates"),
        (
            [*range(299), "n.d."],
            "'odd' mixes numbers with 'n.d.', which looks like a detection",
        ),
        (np.arange(300) * 1j, "'odd' holds complex"),
        ([[k] for k in range(300)], "'odd' holds neither"),
    ],
)
def test_an_unusable_column_is_named(values, message):
    with pytest.raises(pb.InputError, match=message):
        quick(with_column(values))


def test_each_unusable_column_gets_its_own_remedy():
    data = small().assign(
        day=pd.date_range("2020-01-01", periods=300),
        person=[f"id{k}" for k in range(300)],
    )
    with pytest.raises(pb.InputError) as caught:
        quick(data)
    assert [dict(remedy.options) for remedy in caught.value.remedies] == [
        {},  # to turn the dates into numbers
        {"exclude": ("day",)},
        {"exclude": ("person",)},
        {"clusters": "person"},
    ]


def test_a_full_set_of_dummies_is_named():
    data = small().join(pd.get_dummies(pd.Series(list("abc") * 100)))
    with pytest.raises(pb.InputError, match="'a', 'b', 'c' are linearly dependent"):
        quick(data)


@pytest.mark.parametrize("gap", [np.nan, pd.NA, None, "", "NA", "*", "?", ".", np.inf])
def test_missing_values_stop_or_are_dropped_once(gap):
    data = small().astype(object)
    data.loc[[3, 4], "X1"] = gap
    data.loc[[4], "X2"] = gap
    with pytest.raises(pb.InputError, match="2 of 300 rows.*'X1': 2, 'X2': 1"):
        quick(data)
    result = quick(data, missing="drop")
    assert result.n == 298 and "Dropped 2 of 300" in result.notes[0]
    assert result.intervals == quick(small().drop([3, 4])).intervals


@pytest.mark.parametrize(
    "dtype",
    [bool, "boolean", "Int64", "uint8", "Float64", "float32", object, "category"],
)
def test_other_types_act_as_floats_and_the_frame_is_untouched(dtype):
    plain = with_column(lambda d: (d.X1 + d.X2 > 0) * 1.0)
    data = plain.astype({"odd": dtype}).set_index(np.arange(300)[::-1] % 7)
    copy = data.copy()
    assert quick(data).intervals == quick(plain).intervals
    pd.testing.assert_frame_equal(data, copy)


def test_two_valued_text_is_coded_and_shown():
    result = quick(with_column(lambda d: np.where(d.X1 > 0, "yes", "no")))
    assert "odd: yes" in result.balance.index
    assert result.intervals == quick(with_column(lambda d: d.X1 > 0)).intervals


def test_scales_and_offsets_change_no_graph(engine):
    data = small().round(3)
    method = pb.Resample(10, engine=engine)
    moved = data * [1e-8, 1e8, 1, 1, 1] + [0, 0, 0, 1e9, 0]
    first = quick(data, method=method)
    second = quick(moved, method=method)
    assert first.graphs == second.graphs
    assert first.hull == pytest.approx(second.hull, abs=1e-6)


def test_a_nearly_collinear_pair_gives_the_right_answer():
    noise = np.random.default_rng(5).normal(size=300)
    close = with_column(lambda d: d.X1 + 1.4e-3 * noise)
    assert close.X1.corr(close.odd) > 0.999999
    assert quick(close).graphs == quick((close - close.mean()) / close.std()).graphs

    def adjusted(data):  # both frames span the same space
        known = pb.Knowledge([["X1", "odd"], ...])
        return quick(data, knowledge=known, method=pb.NoDiscovery()).hull

    assert adjusted(close) == pytest.approx(adjusted(with_column(noise)), rel=1e-9)


@pytest.mark.parametrize("names", [AWKWARD, [10, 3, 0, 1, 7]])
def test_any_names_come_back_unchanged(engine, names):
    data = small()
    method = pb.Resample(6, engine=engine)
    result = quick(data.set_axis(names, axis=1), names[2], names[4], method=method)
    assert list(result.graphs[0].to_frame()) == names
    assert result.intervals == quick(data, method=method).intervals


@pytest.mark.parametrize(
    "data, message",
    [
        (small().head(0), "and there are 0"),
        (small().head(6), "at least 7 complete rows"),
        (small().set_axis(["a", "a", "X3", "b", "X5"], axis=1), "named 'a'"),
        (small()[["X3"]], "two columns or more"),
        (np.zeros((3, 5001)), "limit is 5,000"),
        (42, "must be a pandas DataFrame"),
    ],
)
def test_an_unusable_table_is_refused(data, message):
    with pytest.raises(pb.InputError, match=message):
        quick(data)


def test_many_rows_with_a_far_first_one_keep_their_precision():
    data = small(n=20_000)[["X3", "X5"]]
    data.iloc[0] = 1e4, -3e3
    x, y = (data - data.mean()).to_numpy().T
    (row,) = quick(data, method=pb.NoDiscovery()).estimates.itertuples()
    slope = x @ y / (x @ x)
    error = np.sqrt(((y - slope * x) ** 2).sum() / 19_998 / (x @ x))
    assert (row.estimate, row.std_error) == pytest.approx((slope, error), rel=1e-10)


def test_two_columns_give_the_plain_slope(engine):
    data = small()[["X3", "X5"]]
    (row,) = quick(data, method=pb.Resample(5, engine=engine)).estimates.itertuples()
    assert row.adjustment_set == ()
    assert row.estimate == pytest.approx(np.polyfit(data.X3, data.X5, 1)[0])


@pytest.mark.parametrize("method", [pb.Resample(engine="native"), pb.Orders()])
def test_a_covariance_matrix_acts_as_its_rows(method):
    data = small()
    matrix = pb.Covariance(data.cov(), n=len(data))
    expected = quick(data, method=method).hull
    assert quick(matrix, method=method).hull == pytest.approx(expected, rel=1e-9)
    with pytest.raises(pb.InputError, match="needs the rows"):
        quick(matrix, method=method, estimator=pb.Linear("HC3"))


def test_an_impossible_covariance_matrix_is_refused():
    with pytest.raises(pb.InputError, match="not positive definite"):
        quick(pb.Covariance([[1, 2], [2, 1]], n=50), 0, 1)


@pytest.mark.parametrize(
    "values, words",
    [
        (np.arange(1001, 1301), "counts the rows"),
        (lambda d: (d.X1**2).mask(d.index < 8, -999), "holds -999"),
    ],
)
def test_a_suspect_column_gets_a_note(values, words):
    assert words in quick(with_column(values), method=pb.Orders()).notes[0]


def test_many_levels_in_many_rows_are_refused_at_once_if_they_cannot_fit(monkeypatch):
    data = small(n=20_000).assign(site=lambda d: (d.index % 200).astype(str))
    data["site"] = "s" + data["site"]
    monkeypatch.setattr("pcbridge._common.limits.memory_limit", lambda: 10**8)
    with pytest.raises(pb.TooLarge, match=r"204 columns.*0\.1 GB"):
        pb.estimate_effect(data, "X3", "X5", preset="robust")
    # The paper's regression needs no design matrix.
    assert pb.estimate_effect(data, "X3", "X5", method=pb.NoDiscovery()).n == 20_000


def test_too_large_a_tier_is_refused_before_any_imputation(monkeypatch):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(600, 502))).add_prefix(
        "v"
    )
    data.iloc[:10, :5] = None
    monkeypatch.delattr("pcbridge._data.preparation.impute")
    with pytest.raises(pb.TooLarge, match="501 variables"):
        pb.estimate_effect(
            data, "v0", "v501", preset="robust", missing="impute", sparse=False
        )
