"""One R worker, as its parent sees it. ``worker.py`` describes their messages.

R lives in a process of its own because it is not thread-safe, does not survive a fork,
can take its host down when it is set up wrongly, and may be in use by the caller.
"""

from __future__ import annotations

import contextlib
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any, cast

from pcbridge._bridge.startup import current_setup, r_environment, r_script
from pcbridge._errors import EngineError

WORKER_ENDED = "The R worker ended"  # how the error for a dead worker starts

# tpc makes much short-lived garbage; with a roomier heap R collects it less often.
_HEAP = {"R_NSIZE": "3M", "R_VSIZE": "64M"}
_SCRIPTS = ("bridge.R", "tables.R")
_SECONDS_TO_TIDY_UP = 0.3
_LAST_LINES = 2  # of a dead worker's log, that its error quotes


class Session:
    """A worker process, for one thread at a time. Making one does not wait for R."""

    def __init__(self) -> None:
        self.setup = current_setup()
        self._log = tempfile.TemporaryFile()
        worker = Path(__file__).with_name("worker.py")
        scripts = [str(r_script(name)) for name in _SCRIPTS]
        self._process = subprocess.Popen(
            [sys.executable, str(worker), *scripts],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**_HEAP, **r_environment()},
            start_new_session=True,  # Ctrl-C goes to the parent, which ends its workers
        )
        self._requests = cast(IO[bytes], self._process.stdin)
        self._replies = cast(IO[bytes], self._process.stdout)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, function: str, **arguments: object) -> Any:
        """Call a function of the R scripts, and return its value.

        An argument named `ask` is a Python function that R may call meanwhile. It takes
        a list of positions and returns a number.
        """
        ask = arguments.get("ask")
        if callable(ask):
            # The function stays here, and the worker puts its own in that place.
            arguments["ask"] = ...
        self._send((function, arguments))
        kind, content = self._receive()
        while kind == "ask" and callable(ask):
            self._send(ask(content))
            kind, content = self._receive()
        if kind != "value":
            raise EngineError(f"R reported: {content[0]}")
        return content

    def _send(self, message: object) -> None:
        try:
            pickle.dump(message, self._requests)
            self._requests.flush()
        except OSError:
            raise self._end_broken_worker() from None

    def _receive(self) -> tuple[str, Any]:
        """The kind of the worker's next message, and its content from R."""
        try:
            return pickle.load(self._replies)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise self._end_broken_worker() from None

    def _end_broken_worker(self) -> EngineError:
        """Make sure that the worker is dead, and return the error that reports it."""
        self.kill()
        self._log.seek(0)
        log = self._log.read().decode(errors="replace")
        return EngineError(
            f"{WORKER_ENDED} with code {self._process.returncode}. "
            f"It said: {_last_words(log)}"
        )

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        """End the worker. R gets to tidy up its temporary folder, unless it is busy."""
        with contextlib.suppress(OSError):
            self._requests.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_SECONDS_TO_TIDY_UP)
        self.kill()
        self._replies.close()
        self._log.close()

    def disown(self) -> None:
        """In a forked child, let go of the pipes. The worker stays the parent's."""
        for stream in (self._requests, self._replies, self._log):
            stream.close()


def kill(sessions: Iterable[Session]) -> None:
    for session in sessions:
        session.kill()


def _last_words(log: str) -> str:
    """The lines of a dead worker's log that say why it ended, as one line."""
    lines = log.strip().splitlines()
    # rpy2 reports a missing symbol, and then fails further on in another way.
    symbols = [line for line in lines[:-_LAST_LINES] if "undefined symbol" in line]
    quoted = symbols[:1] + lines[-_LAST_LINES:]
    return " ".join(line.strip() for line in quoted) or "nothing"
