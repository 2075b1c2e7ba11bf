import pytest
from support import quick, small

import pcbridge as pb

PAIR, BACK = ("X1", "X2"), ("X2", "X1")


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
        result._record.marks[:, 2, 4].any() and not result._record.marks[:, 4, 2].any()
    )


def test_a_context_variable_points_at_everything():
    marks = quick(small(), knowledge=pb.Knowledge(context_all=["X1"]))._record.marks
    assert marks[:, 0, 1:].all() and not marks[:, :, 0].any()
