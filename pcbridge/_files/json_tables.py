"""A table as JSON, in the shapes that jsonlite and pandas write."""

from __future__ import annotations

import json
from typing import Any

import pandas as pd

from pcbridge._errors import InputError
from pcbridge._files.source import Source, reading_as


def read_json(source: Source) -> pd.DataFrame:
    """Records, one record a line, columns, or pandas' "split" and "table"."""
    with reading_as("a table in JSON"):
        try:
            content = json.loads(source.text)
        except ValueError as error:
            if "Extra data" not in str(error):
                raise
            content = [
                json.loads(line) for line in source.text.split("\n") if line.strip()
            ]
        return _as_frame(content)


def _as_frame(content: Any) -> pd.DataFrame:
    if isinstance(content, list):
        if not all(isinstance(row, dict) for row in content):
            raise InputError(
                "The JSON file has rows without names. Write it as records."
            )
        return pd.DataFrame(content).rename(columns={"_row": ""})
    if "sha256" in content and "intervals" in content:
        raise InputError("The file is a saved result, not data. Open it with pb.load.")
    if {"columns", "data"} <= content.keys() <= {"columns", "data", "index"}:
        return pd.DataFrame(content["data"], columns=content["columns"])
    if content.keys() == {"schema", "data"}:
        frame = pd.DataFrame(content["data"])
        for field in content["schema"]["fields"]:
            if levels := field.get("constraints", {}).get("enum"):
                frame[field["name"]] = pd.Categorical(frame[field["name"]], levels)
        unnamed = {"index"} & set(content["schema"].get("primaryKey", []))
        return frame.drop(columns=list(unnamed))
    frame = pd.DataFrame(content)
    # pandas' orient="index" has the rows' numbers where the names would be.
    by_row = all(key.isdigit() for key in content) and not all(
        str(k).isdigit() for k in frame.index
    )
    return frame.T.infer_objects() if by_row else frame
