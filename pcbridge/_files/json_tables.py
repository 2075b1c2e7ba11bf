"""A table as JSON, in the shapes that jsonlite and pandas write."""

from __future__ import annotations

import json
from typing import Any

import pandas as pd

from pcbridge._common.types import Json
from pcbridge._errors import InputError
from pcbridge._files.reading import Reading
from pcbridge._files.source import reading_as

# The values are whatever the file holds. Where they are not as expected, the error
# that follows is reported by `reading_as`.
_JsonObject = dict[str, Any]

_KEYS_OF_A_RESULT = {"sha256", "intervals"}
_KEYS_OF_SPLIT = {"columns", "data"}  # and perhaps "index"
_KEYS_OF_TABLE = {"schema", "data"}
_ROW_NAMES_OF_JSONLITE = "_row"


def read_json(text: str) -> Reading:
    """Records, one record a line, columns, or pandas' "split" and "table"."""
    with reading_as("a table in JSON"):
        content = _parse(text)
        if isinstance(content, list):
            return Reading(frame=_from_records(content))
        return Reading(frame=_from_object(content))


def _parse(text: str) -> list[Json] | _JsonObject:
    """The file's one value, or a list of the values on its lines."""
    try:
        return json.loads(text)
    except ValueError as error:
        if "Extra data" not in str(error):
            raise
    return [json.loads(line) for line in text.split("\n") if line.strip()]


def _from_records(records: list[Json]) -> pd.DataFrame:
    if not all(isinstance(record, dict) for record in records):
        raise InputError("The JSON file has rows without names. Write it as records.")
    return pd.DataFrame(records).rename(columns={_ROW_NAMES_OF_JSONLITE: ""})


def _from_object(content: _JsonObject) -> pd.DataFrame:
    keys = set(content)
    if keys >= _KEYS_OF_A_RESULT:
        raise InputError("The file is a saved result, not data. Open it with pb.load.")
    if keys - {"index"} == _KEYS_OF_SPLIT:
        return pd.DataFrame(content["data"], columns=content["columns"])
    if keys == _KEYS_OF_TABLE:
        return _from_table(content)
    return _from_columns_or_rows(content)


def _from_table(content: _JsonObject) -> pd.DataFrame:
    """pandas' orient="table", whose schema has the levels of each category."""
    frame = pd.DataFrame(content["data"])
    schema = content["schema"]
    for field in schema["fields"]:
        if levels := field.get("constraints", {}).get("enum"):
            frame[field["name"]] = pd.Categorical(frame[field["name"]], levels)
    unnamed_index = {"index"} & set(schema.get("primaryKey", []))
    return frame.drop(columns=list(unnamed_index))


def _from_columns_or_rows(content: _JsonObject) -> pd.DataFrame:
    """pandas' orient="index" has the rows' numbers where the names would be."""
    frame = pd.DataFrame(content)
    outer_keys_are_numbers = all(key.isdigit() for key in content)
    if outer_keys_are_numbers and not all(str(key).isdigit() for key in frame.index):
        return frame.T.infer_objects()
    return frame
