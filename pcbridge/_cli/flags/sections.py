"""Flags in groups, which the help lists under headings."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import click

# What click passes to a command: the value of each flag, by its name in Python.
Options = Mapping[str, Any]
Decorator = Callable[[Any], Any]

_WIDEST_FLAG = 24


def together(*flags: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return apply


def section(title: str, *flags: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        earlier = len(getattr(command, "__click_params__", ()))
        command = together(*flags)(command)
        for parameter in command.__click_params__[earlier:]:
            put_in_section(parameter, title)
        return command

    return apply


def put_in_section(parameter: click.Parameter, title: str) -> None:
    vars(parameter)["section"] = title


class CommandWithSections(click.Command):
    def format_options(
        self, context: click.Context, formatter: click.HelpFormatter
    ) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(context):
            if entry := parameter.get_help_record(context):
                title = vars(parameter).get("section", "Help")
                sections.setdefault(title, []).append(entry)
        for title, entries in sections.items():
            with formatter.section(title):
                formatter.write_dl(entries, col_max=_WIDEST_FLAG)
