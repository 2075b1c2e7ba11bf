"""One R worker, as its parent sees it.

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

from pcbridge._bridge.locations import r_script
from pcbridge._bridge.startup import current_setup, r_environment
from pcbridge._errors import EngineError

# tpc makes much short-lived garbage; with a roomier heap R collects it less often.
_HEAP = {"R_NSIZE": "3M", "R_VSIZE": "64M"}
_SCRIPTS = ("bridge.R", "tables.R")


class Session:
    """Starts at once, without waiting for R. For one thread at a time."""

    def __init__(self) -> None:
        self.setup = current_setup()
        self._log = tempfile.TemporaryFile()
        worker = Path(__file__).with_name("worker.py")
        self._process = subprocess.Popen(
            [sys.executable, str(worker), *(str(r_script(name)) for name in _SCRIPTS)],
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

    def call(self, function: str, **arguments: Any) -> Any:
        """Call a function of the scripts. R may call back an argument named `ask`."""
        ask = arguments.get("ask")
        self._send((function, {**arguments, "ask": ...} if ask else arguments))
        while True:
            try:
                kind, value = pickle.load(self._replies)
            except (EOFError, OSError, pickle.UnpicklingError):
                raise self._death() from None
            if kind == "value":
                return value
            if kind == "error" or ask is None:
                raise EngineError(f"R reported: {value[0]}")
            self._send(ask(value))

    def _send(self, message: Any) -> None:
        try:
            pickle.dump(message, self._requests)
            self._requests.flush()
        except OSError:
            raise self._death() from None

    def _death(self) -> EngineError:
        self.kill()
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        # rpy2 reports a missing symbol, and then fails further on in another way.
        causes = [line for line in lines[:-2] if "undefined symbol" in line][:1]
        said = " ".join(line.strip() for line in causes + lines[-2:]) or "nothing"
        return EngineError(
            f"The R worker ended with code {self._process.returncode}. It said: {said}"
        )

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        """Let R tidy up its temporary folder, unless it is busy."""
        with contextlib.suppress(OSError):
            self._requests.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(0.3)
        self.kill()
        self._replies.close()
        self._log.close()

    def disown(self) -> None:
        """In a forked child: let go of the pipes; the worker stays its parent's."""
        for stream in (self._requests, self._replies, self._log):
            stream.close()


def kill(sessions: Iterable[Session]) -> None:
    for session in sessions:
        session.kill()
