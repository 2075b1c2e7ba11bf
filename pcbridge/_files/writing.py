"""Writing that leaves either the old file or the whole new one."""

from __future__ import annotations

import csv
import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from pcbridge._errors import InputError

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def check_writable(path: str | os.PathLike, taken: Iterable[str] = ()) -> None:
    """Fail now, not after a long analysis."""
    target = Path(path)
    if target.is_dir() or not (
        target.parent.is_dir() and os.access(target.parent, os.W_OK)
    ):
        raise InputError(
            f"Cannot write {target}: it is a folder, or its folder is missing or "
            "read-only."
        )
    if os.path.realpath(target) in [os.path.realpath(other) for other in taken]:
        raise InputError(f"{target} is also an input, or another output. Rename it.")


def make_folder(path: str | os.PathLike) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot use {path} as a folder: {error.strerror}.") from None
    return Path(path)


def write_text(path: str | os.PathLike, text: str, encoding: str = "utf-8") -> None:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device
            Path(path).write_text(text, encoding)
            return
        with open(draft, "x", encoding=encoding, newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        if draft.exists():
            draft.unlink()


def csv_text(frame: pd.DataFrame) -> str:
    """CSV in which text that a spreadsheet would run starts with an apostrophe."""

    def defuse(value: Any) -> Any:
        risky = isinstance(value, str) and (
            value.startswith(_STARTS_A_FORMULA)
            or value.lstrip().startswith(_STARTS_A_FORMULA)
        )
        return f"'{value}" if risky else value

    safe = pd.DataFrame(
        {
            defuse(name): pd.Series([defuse(v) for v in column], dtype=object)
            for name, column in frame.items()
        }
    )
    return str(safe.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC))


def write_csv(path: str | os.PathLike, frame: pd.DataFrame) -> None:
    # Excel needs the byte-order mark to read anything but ASCII.
    text = csv_text(frame)
    write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")
