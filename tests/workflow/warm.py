"""Commands that start with their libraries loaded, which takes three quarters off a small run.

Each is a real process with a session of its own, forked from one that has only loaded
`preloaded.py`. Libraries read the environment as they load, so this serves no other environment.
"""

import atexit
import multiprocessing
import os
import runpy
import shutil
import signal
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

from rispipe.pipeline.jobs import server

COMMANDS = ("rispipe", "snakemake")

_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload(["tests.workflow.preloaded"])


class WarmProcess:
    """As much of `subprocess.Popen` as the tests use."""

    def __init__(self, words, folder, log, env):
        self._process = _forks.Process(target=_become, args=(words, folder, log, env))
        with chdir(Path(__file__).parents[2]):  # where `preloaded.py` is looked for
            self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        assert self.poll() is not None, f"it still runs after {timeout} s"
        return self.poll()

    def send_signal(self, number):
        os.kill(self.pid, number)

    def kill(self):
        self._process.kill()


def _become(words, folder, log, env):
    os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    with log.open("a") as output:
        for stream in (1, 2):
            os.dup2(output.fileno(), stream)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    subprocess.Popen = _PopenWithWarmJobServer
    sys.argv = words
    try:
        runpy.run_path(shutil.which(words[0]), run_name="__main__")
    finally:
        atexit._run_exitfuncs()  # a forked process would skip them


class _PopenWithWarmJobServer(subprocess.Popen):
    def __init__(self, words, *arguments, **options):
        # Dask's threads would not survive a fork.
        if server.__name__ in str(words) and "distributed" not in sys.modules:
            options["preexec_fn"] = lambda: _serve_here(words, *options["pass_fds"])
        super().__init__(words, *arguments, **options)


def _serve_here(words, listener):
    """What starting Python anew would do, but for forgetting its modules. It never returns."""
    os.closerange(3, listener)
    os.closerange(listener + 1, os.sysconf("SC_OPEN_MAX"))
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)
    # Another thread may have held the old streams' locks.
    sys.stdin, sys.stdout, sys.stderr = os.fdopen(0), os.fdopen(1, "w"), os.fdopen(2, "w")
    _, flag, script, *settings = words
    sys.argv = [flag, *settings]
    exec(script, {})
