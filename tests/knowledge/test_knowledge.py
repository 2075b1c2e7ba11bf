import pytest

import pcbridge as pb

from support import quick, small

PAIR = ("X1", "X2")
BACK = ("X2", "X1")


def test_a_mistyped_name_gets_the_closest():
    with pytest.raises(
        pb.InputError, match="no column 'wieght'.*Did you mean 'weight'"
    ):
        quick(small().rename(columns={"X3": "weight"}), "wieght")


def test_the_exposure_is_not_the_outcome():
    with pytest.raises(pb.InputError, match="same column"):
        quick(small(), "X3", "X3")


@pytest.mark.parametrize(
    "knowledge, message",
    [
        ({"tiers": [["X5"], ...]}, "outcome 'X5' earlier"),
        ({"tiers": [["X1", "X2", "X3"], ["X5"]]}, "in no tier: 'X4'"),
        ({"tiers": [["X1", "X2", "X3"], ["X5"]]}, r"exclude=\['X4'\]"),
        ({"tiers": [["X1"], ["X1", ...]]}, "'X1' is in tiers 1 and 2"),
        ({"tiers": [..., ...]}, "only once"),
        ({"tiers": ["X1", ...]}, "must be a list"),
        ({"forbidden": PAIR}, "must be a list"),
        ({"forbidden": [PAIR, BACK], "adjacent": [PAIR]}, "neither arrow is allowed"),
        ({"tiers": [["X1"], ...], "required": [BACK]}, "in a later tier"),
        ({"before": [PAIR, ("X2", "X4"), ("X4", "X1")]}, "cycle"),
        ({"before": [("X5", "X1")]}, "Without tiers"),
        ({"context_all": ["X5"]}, "'X5' cannot be"),
    ],
)
def test_unusable_knowledge_is_refused(knowledge, message):
    with pytest.raises(pb.InputError, match=message):
        quick(small(), knowledge=pb.Knowledge(**knowledge))


def test_in_one_tier_the_outcome_never_points_at_the_exposure():
    result = quick(small(), knowledge=pb.Knowledge([...]))
    assert "X5 -> X3 is forbidden" in result.notes[0]
    assert (
        result._record.runs.graphs[:, 2, 4].any()
        and not result._record.runs.graphs[:, 4, 2].any()
    )


def test_a_context_variable_points_at_everything():
    marks = quick(
        small(), knowledge=pb.Knowledge(context_all=["X1"])
    )._record.runs.graphs
    assert marks[:, 0, 1:].all()
    assert not marks[:, :, 0].any()


def test_patterns_in_tiers():
    data = small().set_axis(["a_t0", "b_t0", "a_t1", "*_t0", "y_t1"], axis=1)

    def tiers(*given):
        result = quick(data, "a_t1", "y_t1", knowledge=pb.Knowledge(given))
        return result.to_dict()["tiers"]

    assert tiers(["*t0"], ["*_t1"], ["y_t1"]) == [0, 0, 1, 0, 2]
    assert tiers(["*_t0"], ...) == [1, 1, 1, 0, 1]
    with pytest.raises(pb.InputError, match=r"match no column: '\*_t2'"):
        tiers(..., ["*_t2"])
    with pytest.raises(pb.InputError, match="'a_t0' is in tiers 1 and 2"):
        tiers(["*t0"], ["a_*"], ...)


def test_every_unknown_name_is_listed_at_once():
    known = pb.Knowledge([["x1"], ...], forbidden=[("X2", "X44")])
    with pytest.raises(pb.InputError, match="(?s)'X33'.*'curve'.*'x1'.*'X44'"):
        quick(small(), "X33", knowledge=known, splines=["curve"])
