"""Each pair of complications, held against the true effect on one large table."""

from dataclasses import replace

import pytest
from switches import PAIRS, Switched

import pcbridge as pb

from support import fitted

# A bias of one standard error in 1,200 rows is four standard errors in these.
ROWS = 20_000


@pytest.mark.parametrize("pair", PAIRS, ids=" and ".join)
def test_every_estimator_that_claims_the_pair_finds_the_effect(pair):
    setting = Switched(pair, ROWS)
    data = setting.draw(PAIRS.index(pair))
    for name, estimator in setting.estimators().items():
        result = pb.estimate_effect(
            data,
            "x",
            setting.outcome,
            estimator=replace(estimator, repeats=1) if name == "AIPW" else estimator,
            missing=pb.Impute(3, 2),
            seed=0,
            **setting.options(),
        )
        estimate, error = fitted(result)
        assert abs(estimate - setting.effect()) < 3.5 * error, name
        assert error < 0.1 * setting.effect(), name
