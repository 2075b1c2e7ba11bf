"""A program written against a released version keeps working, with the same answers."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest

from pcbridge._data.imputation import conditional
from pcbridge._numerics.least_squares import least_squares

from released import recording

RELEASES = {
    commit: json.loads(Path(__file__).with_name(f"{commit}.json").read_text())
    for commit in ("5016569", "e9e68bd", "6ec5ea1")
}
ROUNDING = 1e-10
# scipy 1.10 finds t quantiles by a search that stops at about eight digits.
T_QUANTILES = 1e-8
# scikit-learn's default solver stops at a gradient of 1e-4, and its versions scale
# that gradient differently.
DEFAULT_SOLVER = 2e-4
BEFORE_THE_CORRECTIONS = ("5016569", "e9e68bd")
# These used AIPW's one split and its overfitted splines; see docs/upgrading.md.
CORRECTED = {
    "learner: AIPW",
    "learner: AIPW, risk",
    "learner: design",
    "learner: exposed, AIPW",
    "learner: mean time",
    "learner: three arms",
}
# The robust preset took no account of leverage under a design, or of how few rows
# carried the estimate; and it gave thin groups one shared model.
CORRECTED_SINCE_THE_PRESET = {
    "robust, design",
    "robust, design and gaps",
    "robust, design and risk",
    "robust, levels",
    "robust, rare events",
    "robust, restricted",
    "robust, subgroups",
    "robust, thin group",
    "robust_subgroups",
}
# Their estimates lay in a gap of the confidence set.
CORRECTED_ESTIMATE = {"naive", "naive, wide"}
# It counted few rows or clusters as missing information. A test holds it to mice.
CORRECTED_FIGURE = "missing_information"
# With HC3 errors, these follow from Satterthwaite's degrees of freedom.
FROM_THE_QUANTILE = {
    *("df", "lower", "upper", "intervals", "hull", "length"),
    *("hints", "naive", "crude", "e_value"),
}
# Their crude estimates are now those of each group's own curve.
CORRECTED_CRUDE = {"survival", "survival, g-formula"}
# Only the paper's analysis must keep its digits. Any other interval's ends may move by
# this share of its length, and these calls, which fit a logistic model, do move.
PROMISED_SHARE = 0.01
MOVED = {
    "g-formula, one model",
    "g-formula, own slopes",
    "IPW, three arms",
    "learner: exposed, g-formula",
    "learner: exposed, IPW",
    "learner: g-formula, risk",
    "learner: IPW",
    "learner: odds ratio",
    "learner: ratio",
    "ratios_in_subgroups",
    "robust, gaps in the exposure",
    "robust, outcome level",
    "robust, ratio",
    "robust, risk",
}


@pytest.fixture(autouse=True)
def equal_rows_get_equal_predictions(monkeypatch):
    """As on the processor of the recordings. Another's last digit changes a match."""

    def row_by_row(model):
        beta = least_squares(model.at_observed, model.response, model.weights)
        designs = (model.at_observed, model.at_missing)
        return [(np.ascontiguousarray(one) * beta).sum(axis=1) for one in designs]

    monkeypatch.setattr(conditional, "_predictions", row_by_row)


def assert_kept(old, new, tolerance, where=""):
    """All of `old` is in `new`, which may have more keys. None promises only a key."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{where}/{key}"
            assert_kept(value, new[key], tolerance, f"{where}/{key}")
    elif isinstance(old, list):
        assert len(old) == len(new), where
        for place, pair in enumerate(zip(old, new)):
            assert_kept(*pair, tolerance, f"{where}/{place}")
    elif isinstance(old, float) and where.endswith("/df"):
        assert new == pytest.approx(old, rel=tolerance), where
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=0, abs=tolerance), where
    elif old is not None:
        assert new == old, where


def tolerance_of(name, answer):
    if name == "learner: IPW, own":
        return DEFAULT_SOLVER
    first, *_ = answer.get("results", [answer])
    if name in MOVED:
        return PROMISED_SHARE * first["length"]
    if first.get("design") or first.get("imputation"):
        return T_QUANTILES
    return ROUNDING


def without(keys, value):
    """The same, in which these keys promise nothing."""
    if isinstance(value, dict):
        return {k: None if k in keys else without(keys, v) for k, v in value.items()}
    return [without(keys, one) for one in value] if isinstance(value, list) else value


def assert_every_release_is_kept(part, name, answer):
    tolerance = tolerance_of(name, answer) if part != "programs" else ROUNDING
    for commit, old in recorded(part, name).items():
        old = without({CORRECTED_FIGURE}, old)
        is_early = commit in BEFORE_THE_CORRECTIONS
        if (is_early and name in CORRECTED) or name in CORRECTED_SINCE_THE_PRESET:
            assert_lies_in_its_old_intervals(old, answer)
            continue
        if is_early and name in CORRECTED_CRUDE:
            old = {**old, "crude": None}
        if name in CORRECTED_ESTIMATE and "estimate" in old:
            assert not any(a <= old["estimate"] <= b for a, b in old["intervals"])
            old = {**old, "estimate": None}
        if part != "programs" and answer.get("errors") == "HC3":
            promised = PROMISED_SHARE * old["length"]
            assert_kept(old["intervals"], answer["intervals"], promised)
            old = without(FROM_THE_QUANTILE, old)
        assert_kept(old, answer, tolerance)


def assert_lies_in_its_old_intervals(old, new):
    assert old.keys() <= new.keys()
    for pair in zip(old.get("results", ()), new.get("results", ()), strict=True):
        assert_lies_in_its_old_intervals(*pair)
    fits = zip(old.get("estimates", ()), new.get("estimates", ()), strict=True)
    for before, now in fits:
        assert now["adjustment_set"] == before["adjustment_set"]
        assert before["lower"] < now["estimate"] < before["upper"]


def recorded(part, name):
    answers = {c: r[part][name] for c, r in RELEASES.items() if name in r.get(part, ())}
    assert answers
    return answers


def pinned(part):
    return sorted({name for r in RELEASES.values() for name in r.get(part, ())})


@pytest.mark.parametrize("name", pinned("calls"))
def test_a_call_gives_what_it_gave(name):
    assert_every_release_is_kept("calls", name, recording.call(name))


@pytest.mark.parametrize("name", pinned("commands"))
def test_a_command_gives_what_it_gave(name):
    assert_every_release_is_kept("commands", name, recording.command(name))


@pytest.mark.parametrize("name", pinned("several"))
def test_several_questions_give_what_they_gave(name):
    assert_every_release_is_kept("several", name, recording.several(name))


@pytest.mark.parametrize("name", pinned("programs"))
def test_a_program_gives_what_it_gave(name):
    assert_every_release_is_kept("programs", name, recording.program(name))


# Where the paper's choices stood as defaults, the default now says "not given". The
# pinned calls show that leaving them out, or giving them, means what it meant.
TAKE_A_PRESET = ("estimate_effect", "estimate_effects", "Arm")
LEFT_TO_IT = {
    "method": "None",
    "adjustment": "None",
    "estimator": "None",
    "splines": "'preset'",
}
todays_interface = functools.cache(recording.interface)


@pytest.mark.parametrize("commit", RELEASES)
def test_every_name_is_still_there(commit):
    today = todays_interface()["attributes"]
    for owner, names in RELEASES[commit]["interface"]["attributes"].items():
        assert set(names) <= set(today[owner]), owner


@pytest.mark.parametrize("commit", RELEASES)
def test_every_flag_is_still_there(commit):
    today = todays_interface()["flags"]
    for flag, (count, choices) in RELEASES[commit]["interface"]["flags"].items():
        assert today[flag][0] == count, flag
        assert set(choices) <= set(today[flag][1]), flag


@pytest.mark.parametrize("commit", RELEASES)
def test_every_argument_is_still_there_and_new_ones_are_optional(commit):
    today = todays_interface()["signatures"]
    for name, parameters in RELEASES[commit]["interface"]["signatures"].items():
        if name in TAKE_A_PRESET:
            parameters = [[n, kind, LEFT_TO_IT.get(n, d)] for n, kind, d in parameters]
        # An argument that was required may since have gained a default.
        required = {p[0] for p in parameters if p[2] is None}
        now = [[n, kind, None if n in required else d] for n, kind, d in today[name]]
        positional = [p for p in parameters if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(positional)] == positional, name
        assert all(p in now for p in parameters), name
        assert all(p[2] is not None for p in now if p not in parameters), name
