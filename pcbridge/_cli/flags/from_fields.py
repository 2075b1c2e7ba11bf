"""A flag for each field of the chosen method, estimator and test that has none yet.

So a new class needs no change to the command line. Only the chosen classes are
imported, and ``--help`` lists their flags when it is given beside the choice.
"""

from __future__ import annotations

import dataclasses
import types
import typing
from collections.abc import Iterator, Sequence

import click

from pcbridge._cli.flags.sections import CommandWithSections, put_in_section
from pcbridge._findings.command_line import flag_of
from pcbridge._registry import REGISTRIES, load_class

_FLAGS_FROM_FIELDS = "pcbridge.flags_from_fields"  # a key of click's Context.meta


class CommandWithFlagsFromFields(CommandWithSections):
    def parse_args(self, context: click.Context, args: list[str]) -> list[str]:
        taken = {parameter.name for parameter in self.params}
        flags: dict[str, click.Option] = {}
        for kind in _chosen_classes(args):
            for name, flag in _flags_of(kind):
                if name not in taken:
                    flags.setdefault(name, flag)
        context.meta[_FLAGS_FROM_FIELDS] = list(flags.values())
        return super().parse_args(context, args)

    def get_params(self, context: click.Context) -> list[click.Parameter]:
        return [*super().get_params(context), *context.meta.get(_FLAGS_FROM_FIELDS, ())]


def _chosen_classes(args: Sequence[str]) -> Iterator[type]:
    for role, registry in REGISTRIES.items():
        chosen = _last_value(flag_of(role), args)
        if chosen in registry:
            yield load_class(registry[chosen])


def _last_value(flag: str, args: Sequence[str]) -> str | None:
    value = None
    for word, following in zip(args, [*args[1:], None]):
        if word == flag:
            value = following
        elif word.startswith(f"{flag}="):
            value = word.removeprefix(f"{flag}=")
    return value


def _flags_of(kind: type) -> Iterator[tuple[str, click.Option]]:
    annotations = typing.get_type_hints(kind)
    for field in dataclasses.fields(kind):
        if (value_type := _value_type(annotations[field.name])) is None:
            continue
        text = f"See pb.{kind.__name__}."
        if field.default is not dataclasses.MISSING:
            text += f"  [default: {field.default}]"
        flag = click.Option(
            [flag_of(field.name), field.name], type=value_type, help=text
        )
        put_in_section(flag, f"More options of {kind.__name__}")
        yield field.name, flag


def _value_type(annotation: object) -> type | click.Choice[str] | None:
    """For a number, a boolean, a text or a ``Literal``, which may also be None."""
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        options = [a for a in typing.get_args(annotation) if a is not types.NoneType]
        return _value_type(options[0]) if len(options) == 1 else None
    if typing.get_origin(annotation) is typing.Literal:
        return click.Choice(typing.get_args(annotation))
    if isinstance(annotation, type) and annotation in (int, float, bool, str):
        return annotation
    return None
