"""A program written against a released version keeps working, with the same answers."""

import json
from importlib import metadata
from pathlib import Path

import pytest
from released import calls

RECORDED = json.loads(Path(__file__).with_name("5016569.json").read_text())


def assert_kept(old, new, where=""):
    """All of `old` is in `new`, which may have more keys. None promises only a key."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{where}/{key}"
            assert_kept(value, new[key], f"{where}/{key}")
    elif isinstance(old, list):
        assert len(old) == len(new), where
        for place, pair in enumerate(zip(old, new)):
            assert_kept(*pair, f"{where}/{place}")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=0, abs=1e-10), where
    elif old is not None:
        assert new == old, where


@pytest.mark.parametrize("name", RECORDED["calls"])
def test_a_call_gives_what_it_gave(name):
    installed = [metadata.version(library) for library in calls.LEARNERS]
    if name.startswith("learner") and installed != RECORDED["learners"]:
        pytest.skip(f"recorded with {calls.LEARNERS} at {RECORDED['learners']}")
    assert_kept(RECORDED["calls"][name], calls.call(name))


@pytest.mark.parametrize("flags", RECORDED["commands"])
def test_a_command_gives_what_it_gave(flags):
    assert_kept(RECORDED["commands"][flags], calls.command(flags))


def test_every_name_argument_and_flag_is_still_there():
    old, new = RECORDED["interface"], calls.interface()
    for owner, names in old["attributes"].items():
        assert set(names) <= set(new["attributes"][owner]), owner
    for flag, (count, choices) in old["flags"].items():
        assert new["flags"][flag][0] == count, flag
        assert set(choices) <= set(new["flags"][flag][1]), flag
    for name, parameters in old["signatures"].items():
        now = new["signatures"][name]
        positional = [p for p in parameters if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(positional)] == positional, name
        assert all(p in now for p in parameters), name
        assert all(p[2] is not None for p in now if p not in parameters), name
