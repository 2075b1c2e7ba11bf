"""R sessions with tpc loaded, kept for a while between calls."""

from __future__ import annotations

import atexit
import contextlib
import os
import threading
from collections.abc import Iterator

from pcbridge._bridge.diagnosis import explain_failure
from pcbridge._bridge.session import Session, kill
from pcbridge._bridge.startup import Setup, current_setup
from pcbridge._common.progress import on_threads
from pcbridge._errors import EngineError

_IDLE_SECONDS = 3600  # from the last use of any session until idle ones are closed
_has_tpc: dict[Setup, bool] = {}


@contextlib.contextmanager
def r_sessions(count: int, with_tpc: bool = True) -> Iterator[list[Session]]:
    """Sessions for the caller alone. After any failure, no worker is left."""
    sessions: list[Session] = []
    try:
        for _ in range(count):
            sessions.append(_pool.take())
        _wait_until_ready(sessions, with_tpc)
        yield sessions
    except BaseException:
        kill(sessions)
        for session in sessions:
            session.close()
        _pool.close_idle()
        raise
    _pool.give_back(sessions)


def tpc_is_installed() -> bool:
    """Whether a worker can load tpc. It is tried once for each set-up."""
    setup = current_setup()
    if setup not in _has_tpc:
        try:
            with r_sessions(1):
                _has_tpc[setup] = True
        except EngineError:
            _has_tpc[setup] = False
    return _has_tpc[setup]


def close_idle_sessions() -> None:
    _pool.close_idle()


def _wait_until_ready(sessions: list[Session], with_tpc: bool) -> None:
    """Make a first call in all the sessions at once, which shows that they work."""
    function = "load_tpc" if with_tpc else "r_version"
    try:
        on_threads(
            lambda session: session.call(function),
            sessions,
            n_jobs=len(sessions),
            stop=lambda: kill(sessions),
        )
    except EngineError as error:
        raise explain_failure(error) from None


class _Pool:
    """The sessions that nobody is using. Any thread may call it."""

    def __init__(self) -> None:
        self._start_empty()

    def _start_empty(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Session] = []
        self._timer: threading.Timer | None = None

    def take(self) -> Session:
        """An idle session with the present R and libraries, or else a new one."""
        setup = current_setup()
        with self._lock:
            for session in self._idle:
                if session.setup == setup and session.alive:
                    self._idle.remove(session)
                    return session
        return Session()

    def give_back(self, sessions: list[Session]) -> None:
        with self._lock:
            self._idle.extend(sessions)
            self._restart_timer()

    def _restart_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer = threading.Timer(_IDLE_SECONDS, self.close_idle)
        self._timer.daemon = True
        self._timer.start()

    def close_idle(self) -> None:
        with self._lock:
            sessions = self._idle
            self._idle = []
        for session in sessions:
            session.close()

    def reset_after_fork(self) -> None:
        """Leave the workers to the parent, and the lock too, which it may have held."""
        for session in self._idle:
            session.disown()
        self._start_empty()


_pool = _Pool()
atexit.register(close_idle_sessions)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.reset_after_fork)
