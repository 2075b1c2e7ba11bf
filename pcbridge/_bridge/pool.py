"""R sessions with tpc loaded, kept for a while between calls."""

from __future__ import annotations

import atexit
import contextlib
import os
import threading
from collections.abc import Iterator

from pcbridge._bridge.diagnosis import explain_failure
from pcbridge._bridge.session import Session, kill
from pcbridge._bridge.startup import current_setup
from pcbridge._common.threads import on_threads
from pcbridge._errors import EngineError

_IDLE_SECONDS = 120


class _Pool:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[tuple[tuple, Session]] = []
        self._timer: threading.Timer | None = None

    def take(self) -> Session:
        setup = current_setup()
        with self._lock:
            for entry in self._idle:
                if entry[0] == setup and entry[1].alive:
                    self._idle.remove(entry)
                    return entry[1]
        return Session()

    def give(self, sessions: list[Session]) -> None:
        with self._lock:
            self._idle += [(session.setup, session) for session in sessions]
            if self._timer is not None:
                self._timer.cancel()
            self._timer = threading.Timer(_IDLE_SECONDS, self.empty)
            self._timer.daemon = True
            self._timer.start()

    def empty(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for _, session in idle:
            session.close()

    def forget(self) -> None:
        for _, session in self._idle:
            session.disown()
        self._lock, self._idle, self._timer = threading.Lock(), [], None


_pool = _Pool()
_installed: dict[tuple, bool] = {}
close_idle_sessions = _pool.empty
atexit.register(_pool.empty)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.forget)


@contextlib.contextmanager
def r_sessions(count: int, with_tpc: bool = True) -> Iterator[list[Session]]:
    """Sessions for the caller alone. After any failure, no worker is left."""
    sessions: list[Session] = []
    try:
        sessions.extend(_pool.take() for _ in range(count))
        try:
            greeting = "load_tpc" if with_tpc else "r_version"
            on_threads(
                lambda s: s.call(greeting), sessions, count, lambda: kill(sessions)
            )
        except EngineError as error:
            raise EngineError(explain_failure(error)) from None
        yield sessions
    except BaseException:
        kill(sessions)
        for session in sessions:
            session.close()
        _pool.empty()
        raise
    _pool.give(sessions)


def tpc_is_installed() -> bool:
    setup = current_setup()
    if setup not in _installed:
        try:
            with r_sessions(1):
                _installed[setup] = True
        except EngineError:
            _installed[setup] = False
    return _installed[setup]
