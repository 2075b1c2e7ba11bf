"""Arguments that the newest pandas and scikit-learn warn of are not passed to them."""

import pandas as pd
import pytest
import sklearn.linear_model

import pcbridge as pb
from pcbridge._estimators.learners import NO_PENALTY, logistic_regression


@pytest.mark.parametrize(
    "version, asked",
    [("1.5.3", True), ("3.0.2", True), ("3.1.0rc1", False), ("10.0", False)],
)
def test_exact_parsing_is_asked_for_only_before_pandas_3_1(
    monkeypatch, tmp_path, version, asked
):
    seen = []
    read_csv = pd.read_csv

    def spy(*arguments, **options):
        seen.append(options.pop("float_precision", None))
        return read_csv(*arguments, **options)

    monkeypatch.setattr(pd, "__version__", version)
    monkeypatch.setattr(pd, "read_csv", spy)
    (tmp_path / "data.csv").write_text("a,b\n1,2\n3,5\n")
    pb.read_data(tmp_path / "data.csv")
    assert seen == ["round_trip" if asked else None]


def test_logistic_regression_gets_alpha_where_it_takes_it(monkeypatch):
    def newer(*, alpha=1.0, C="deprecated", solver="lbfgs"):
        return alpha, C

    monkeypatch.setattr(sklearn.linear_model, "LogisticRegression", newer)
    assert logistic_regression() == (NO_PENALTY, "deprecated")
