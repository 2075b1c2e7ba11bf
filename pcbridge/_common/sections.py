"""Dataclasses that save and load themselves as JSON values, by their annotations.

A *section* is a dataclass whose fields hold numbers, text, arrays, tuples, JSON values
or other sections. Each field is saved under its name, so declaring it is all it takes.
``Annotated[..., Saved(...)]`` says where a field departs from that. A section may also
name properties in ``DERIVED``. Those are written for readers of the file, and never
read back.
"""

from __future__ import annotations

import dataclasses
import functools
import typing
from collections.abc import Callable, Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np

from pcbridge._common.types import Floats, Ints

Content = dict[str, Any]  # a JSON object
Section = TypeVar("Section")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Saved:
    key: str = ""  # if it is not the field's name
    is_written: bool = True  # false if another field writes it too
    is_printed: bool = True  # in `Result.to_dict`; otherwise only in the saved file
    # The keys of a flat section, or of a tuple's only one, stand among its parent's.
    is_flat: bool = False
    write: Callable[[Any], Any] | None = None  # from the whole section to the value
    read: Callable[[Content], Any] | None = None  # from the whole section's content


FLAT = Saved(is_flat=True)
UNPRINTED = Saved(is_printed=False)


class _Field(NamedTuple):
    name: str
    key: str
    kind: Any
    saved: Saved


@functools.cache
def _fields_of(section: Any) -> list[_Field]:
    annotations = typing.get_type_hints(section, include_extras=True)
    found = []
    for field in dataclasses.fields(section):
        kind = annotations[field.name]
        saved = Saved()
        if typing.get_origin(kind) is Annotated:
            kind, saved = typing.get_args(kind)
        key = saved.key or field.name
        found.append(_Field(name=field.name, key=key, kind=kind, saved=saved))
    return found


def write_section(section: Any, only_printed: bool = False) -> Content:
    content: Content = {}
    for field in _fields_of(section.__class__):
        saved = field.saved
        if not saved.is_written or (only_printed and not saved.is_printed):
            continue
        value = saved.write(section) if saved.write else getattr(section, field.name)
        if saved.is_flat and isinstance(value, tuple) and len(value) == 1:
            (value,) = value
        if saved.is_flat and not isinstance(value, tuple):
            content.update(write_section(value, only_printed))
        else:
            content[field.key] = _written(value, only_printed)
    for name in getattr(section, "DERIVED", ()):
        content[name] = _written(getattr(section, name), only_printed)
    return content


def _written(value: Any, only_printed: bool) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_written(item, only_printed) for item in value]
    if isinstance(value, Mapping):
        return {key: _written(item, only_printed) for key, item in value.items()}
    if hasattr(value, "__dataclass_fields__"):
        return write_section(value, only_printed)
    return value


def read_section(section: type[Section], content: Content) -> Section:
    def read(field: _Field) -> Any:
        if field.saved.read:
            return field.saved.read(content)
        if not field.saved.is_flat:
            return _read(field.kind, content[field.key])
        if typing.get_origin(field.kind) is tuple:
            return _read(field.kind, content.get(field.key, [content]))
        return _read(field.kind, content)

    fields = _fields_of(typing.cast(Any, section))
    return section(**{field.name: read(field) for field in fields})


def _read(kind: Any, value: Any) -> Any:
    """The value of this annotation that the JSON value stands for."""
    origin = typing.get_origin(kind)
    parts = typing.get_args(kind)
    if value is None:
        return None
    if kind in (Floats, Ints):
        return np.array(value, float if kind == Floats else np.int64)
    if origin in (typing.Union, UnionType):  # of scalars, or of one type and None
        return _read(next(part for part in parts if part is not NoneType), value)
    if origin is tuple:
        kinds = parts[:1] * len(value) if parts[-1] is ... else parts
        return tuple(_read(*pair) for pair in zip(kinds, value, strict=True))
    if hasattr(kind, "_fields"):  # a NamedTuple
        return kind(*map(_read, typing.get_type_hints(kind).values(), value))
    if hasattr(kind, "__dataclass_fields__"):
        return read_section(kind, value)
    return value
