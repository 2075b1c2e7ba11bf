import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor

import pcbridge as pb
from pcbridge._common.running import Running
from pcbridge._data.preparation import prepare
from pcbridge._discovery.independence.interface import as_test
from pcbridge._question import make_question

from support import quick, small


def statistic(test, data):
    stack = prepare(data)
    pair = stack.tables[0].names[:2]
    question = make_question(stack, *pair, pb.Knowledge(), running=Running(1))
    return as_test(test).bind(question).one


def by_residuals(values, i, j, given):
    design = np.column_stack([np.ones(len(values)), values[:, given]])
    pair = values[:, [i, j]]
    left = pair - design @ np.linalg.lstsq(design, pair, rcond=None)[0]
    return np.sqrt(len(values) - len(given) - 3) * np.arctanh(np.corrcoef(left.T)[0, 1])


@given(st.permutations(range(8)), st.integers(0, 6))
def test_fishers_z_equals_that_of_the_residuals(order, size):
    values = small(variables=8).to_numpy()
    test = (*sorted(order[:2]), tuple(sorted(order[2 : 2 + size])))
    expected = by_residuals(values, *test)
    assert statistic(pb.FisherZ(), values)(*test) == pytest.approx(expected, abs=1e-9)


def test_the_rank_test_ignores_rising_transforms():
    plain, skewed = (
        statistic(pb.RankFisherZ(), d) for d in (small(), np.exp(3 * small()))
    )
    assert plain(0, 4, (1, 2)) == skewed(0, 4, (1, 2))
    gaussian = statistic(pb.FisherZ(), small())
    assert plain(0, 4, (1, 2)) == pytest.approx(gaussian(0, 4, (1, 2)), abs=0.5)


def curved(seed):
    rng = np.random.default_rng(seed)
    z = rng.uniform(-2, 2, 400)
    return np.column_stack([z[:, None] ** 2 + rng.normal(size=(400, 2)), z])


def test_gcm_is_standard_normal_where_fishers_z_is_fooled():
    z = np.array([statistic(pb.GCM(), curved(seed))(0, 1, (2,)) for seed in range(40)])
    assert abs(z.mean()) < 0.5 and 0.65 < z.std() < 1.35
    assert statistic(pb.FisherZ(), curved(0))(0, 1, (2,)) > 8
    assert statistic(pb.GCM(), curved(0))(0, 1, ()) > 8


def test_a_learner_that_memorises_its_rows_still_sees_dependence():
    values = curved(0)
    values[:, 1] += values[:, 0]
    assert statistic(pb.GCM(KNeighborsRegressor(1)), values)(0, 1, (2,)) > 5


class Counting(LinearRegression):
    fits = []

    def fit(self, inputs, target):
        self.fits.append(None)
        return super().fit(inputs, target)


def test_each_regression_is_fitted_once_for_all_runs():
    counts = []
    for runs in (5, 1000):
        Counting.fits.clear()
        method = pb.Resample(runs, test=pb.GCM(Counting(), folds=2), engine="native")
        quick(small(), method=method, n_jobs=2)
        counts.append(len(Counting.fits))
    assert 0 < counts[0] == counts[1] <= 2 * 5 * 2**4


def test_a_category_is_one_node():
    rng = np.random.default_rng(0)
    site = rng.integers(3, size=600)
    x, y = (site == 1) * 2 + rng.normal(size=(2, 600))
    data = pd.DataFrame({"x": x, "y": y, "site": np.array(list("abc"))[site]})
    test = statistic(pb.GCM(), data)
    assert abs(test(0, 1, (2,))) < 3 and test(0, 2, ()) > 8
    method = pb.Naive(test=pb.GCM(), engine="native")
    result = quick(
        data, "x", "y", method=method, knowledge=pb.Knowledge([["site"], ...])
    )
    assert list(result.estimates["adjustment_set"]) == [("site",)]


class Own:
    def __init__(self, function):
        self.function = function

    def prepare(self, data):
        return lambda a, b, given: self.function(data.to_numpy(), a, b, given)


def test_a_users_own_statistic_runs_on_both_engines(engine):
    values = small().to_numpy()
    own = quick(
        values, 2, 4, method=pb.Resample(8, test=Own(by_residuals), engine=engine)
    )
    assert (
        own.graphs == quick(values, 2, 4, method=pb.Resample(8, engine=engine)).graphs
    )


def test_a_users_failures_reach_them(engine):
    with pytest.raises(ZeroDivisionError):
        quick(small(), method=pb.Resample(test=Own(lambda *_: 1 / 0), engine=engine))
    with pytest.raises(pb.InputError, match="gave nan for 'X1' and 'X2'"):
        quick(small(), method=pb.Resample(test=Own(lambda *_: np.nan), engine=engine))
