"""How a run ends early: within seconds, with one line, and with no process left behind."""

import atexit
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NoReturn

import psutil

from rispipe.errors import InputError, RispipeError

STOPPED = "stopped. Run the same command again to carry on; finished shards are kept."
# Snakemake gets this long to cancel its jobs, and the clusters as long again to close.
_GRACE_SECONDS = 4


def kill_descendants(but: str = "") -> None:
    """End all descendant processes, except those with the words `but` in their command."""
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if not (but and but in " ".join(child.cmdline())):
                child.kill()


def _exit(message: str, status: int) -> NoReturn:
    """Snakemake would add a traceback to an exception."""
    print(f"rispipe: {message}", file=sys.stderr, flush=True)
    os._exit(status)


@contextmanager
def ending_on_user_errors() -> Iterator[None]:
    try:
        yield
    except RispipeError as error:
        _exit(str(error), 2 if isinstance(error, InputError) else 1)


class Ending:
    """Whatever a run starts goes on `cleanups`."""

    def __init__(self) -> None:
        self.cleanups = ExitStack()
        self._reason: tuple[str, int] | None = None
        self._scheduling = False
        self._leaving = threading.Lock()

    def catch_signals(self, scheduling: bool = False) -> None:
        """Install the signal handlers.

        Snakemake's own SIGTERM handler waits for running jobs, and takes a lock that the
        interrupted thread may hold. Snakemake installs it when scheduling begins, so this is called
        again then.
        """
        self._scheduling = scheduling
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is not signal.SIG_IGN:
                    signal.signal(number, self._on_signal)

    def abort(self, message: str) -> None:
        """End the run from another thread."""
        self._reason = self._reason or (message, 1)
        if sys.platform == "win32":
            signal.raise_signal(signal.SIGTERM)
        else:  # aimed at the main thread, so that it wakes from its wait
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)

    def _on_signal(self, number: int, frame: Any) -> None:
        self._reason = self._reason or (STOPPED, 128 + number)
        for each in (signal.SIGINT, signal.SIGTERM):
            signal.signal(each, lambda *_: None)
        logging.disable()  # Snakemake and asyncio would report the interrupt as a crash
        kill_descendants(but="resource_tracker")  # which Python would restart, with tracebacks
        if not self._scheduling:
            self.end(*self._reason)
        _after(_GRACE_SECONDS, self.end, *self._reason)
        atexit.register(self.end, *self._reason)  # raised inside asyncio, it bypasses `onerror`
        raise KeyboardInterrupt  # on which Snakemake cancels cluster jobs, and calls `onerror`

    def end(self, message: str, status: int) -> NoReturn:
        reason = self._reason or (message, status)
        self._scheduling = False
        _after(2 * _GRACE_SECONDS, self._leave, *reason)
        try:
            self.cleanups.close()
        finally:
            self._leave(*reason)

    def _leave(self, message: str, status: int) -> NoReturn:
        with self._leaving:
            kill_descendants()
            _exit(message, status)


def _after(seconds: float, function: Any, *arguments: Any) -> None:
    timer = threading.Timer(seconds, function, arguments)
    timer.daemon = True
    timer.start()
