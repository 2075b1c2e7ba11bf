import numpy as np
import pytest

import pcbridge as pb
from pcbridge._data import preparation
from pcbridge._discovery.pc import engines

from support import cohort, small

NATIVE = pb.Resample(30, engine="native")


@pytest.mark.parametrize(
    "method", [NATIVE, pb.Orders(), pb.Bootstrap(10, engine="native", screen="auto")]
)
@pytest.mark.parametrize("tiers", [None, [["X1"], ...]])
def test_each_answer_equals_the_single_call(method, tiers):
    data = small(variables=7).assign(X2=lambda d: d.X2.mask(d.index < 30))
    options = {"method": method, "missing": pb.Impute(3, 2), "seed": 5}
    results = pb.estimate_effects(
        data, ["X1", "X3", "X4"], ["X6", "X7"], knowledge=pb.Knowledge(tiers), **options
    )
    known = pb.Knowledge(tiers or [..., ["X6", "X7"]])
    assert len(results) == len(results.table) == 6
    for (x, y), result in results.items():
        single = pb.estimate_effect(data, x, y, knowledge=known, **options)
        assert result.questions.equals(single.questions)
        assert result.to_dict() == single.to_dict()


def test_the_questions_share_one_imputation_and_one_search(monkeypatch):
    calls = []
    for module, name in ((engines, "search_natively"), (preparation, "impute")):
        original = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda *a, f=original: calls.append(f.__name__) or f(*a)
        )
    data = small(variables=7).assign(X2=lambda d: d.X2.mask(d.index < 30))
    pb.estimate_effects(
        data, ["X1", "X3", "X4"], ["X6", "X7"], method=NATIVE, missing=pb.Impute(2, 1)
    )
    assert calls.count("impute") == 2  # the draft, and the imputation itself
    assert calls.count("search_natively") == 2  # the resampled runs, and plain PC


def test_a_categorical_exposure_has_a_row_for_each_level():
    results = pb.estimate_effects(cohort(), ["arm", "x"], "y", method=NATIVE, seed=1)
    assert results.table["contrast"].tolist() == [
        "from high to low",
        "from high to none",
        "from 0 to 1",
    ]
    estimator = pb.Linear(contrast=("high", "none"))
    single = pb.estimate_effect(
        cohort(), "arm", "y", method=NATIVE, estimator=estimator, seed=1
    )
    assert results["arm", "y", "none"].intervals == single.intervals
    assert "its own question" in " ".join(str(results).split())
    drawn = [bar.get_segments()[0][0, 0] for bar in results.plot().axes[0].collections]
    np.testing.assert_allclose(drawn, results.table["lower"])


@pytest.mark.parametrize(
    "exposures, outcomes",
    [([], ["y"]), (["x", "x"], ["y"]), (["y"], ["y"]), (["x"], ["site"])],
)
def test_a_faulty_question_is_refused(exposures, outcomes):
    with pytest.raises(pb.InputError):
        pb.estimate_effects(cohort(), exposures, outcomes)
