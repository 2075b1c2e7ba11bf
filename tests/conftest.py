import os
from pathlib import Path

import pytest
from hypothesis import settings

from pcbridge._bridge.pool import tpc_is_installed

os.environ["MPLBACKEND"] = "agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60)
settings.load_profile("seeded")


def lacking(what):
    if os.environ.get("CI") == "true":
        pytest.fail(f"CI must have {what}")
    pytest.skip(f"needs {what}")


@pytest.fixture(scope="session")
def r():
    if not tpc_is_installed():
        lacking("R with tpc and rpy2; see `pcbridge doctor`")


@pytest.fixture(scope="session")
def shared():
    beside = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("PCBRIDGE_SHARED", beside))
    if not (folder / "reference").is_dir():
        lacking("the reference files, at ../shared or where PCBRIDGE_SHARED points")
    return folder.resolve()


@pytest.fixture(params=["native", "tpc"])
def engine(request):
    if request.param == "tpc":
        request.getfixturevalue("r")
    return request.param


@pytest.fixture
def without_r(monkeypatch, tmp_path):
    monkeypatch.setenv("R_HOME", str(tmp_path / "no-r-here"))
