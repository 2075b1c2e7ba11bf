"""Arguments that the newest pandas warns of are not passed to them."""

import pandas as pd
import pytest

import pcbridge as pb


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
