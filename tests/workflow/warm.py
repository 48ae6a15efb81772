"""Commands that start with their libraries loaded, which takes three quarters off a small run.

Each is a real process with a session of its own, forked from one that has only loaded
`preloaded.py`. Libraries read the environment as they load, so this serves no other environment.
"""

import atexit
import json
import multiprocessing
import os
import runpy
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import chdir, contextmanager
from pathlib import Path

from rispipe.pipeline.jobs import server

COMMANDS = ("rispipe", "snakemake") if sys.platform == "linux" else ()  # where forking is safe
_LONGEST_REQUEST = 2**20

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
    _keep_a_job_server_ready()
    sys.argv = words
    try:
        runpy.run_path(shutil.which(words[0]), run_name="__main__")
    finally:
        atexit._run_exitfuncs()  # a forked process would skip them


def _keep_a_job_server_ready():
    """It is forked before the command runs, and so knows no more of the run than a new process."""
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    pid = os.fork()
    if pid == 0:
        ours.close()
        try:
            _serve_when_asked(theirs)
        finally:
            os._exit(1)
    theirs.close()

    @contextmanager
    def serving(words, listener):
        request = json.dumps([words, dict(os.environ), listener])
        with ours:
            socket.send_fds(ours, [request.encode()], [listener])
            yield
        os.waitpid(pid, 0)

    class Popen(subprocess.Popen):
        def __new__(cls, words, *arguments, **options):
            if server.__name__ in str(words):
                return serving(words, *options["pass_fds"])
            return super().__new__(cls)

    subprocess.Popen = Popen


def _serve_when_asked(run):
    os.dup2(run.fileno(), 0)  # the server ends when its input closes
    sys.stdin = os.fdopen(0)
    request, descriptors, *_ = socket.recv_fds(run, _LONGEST_REQUEST, 1)
    if request:
        (_, flag, script, *settings), env, listener = json.loads(request)
        os.dup2(descriptors[0], listener)
        os.environ.update(env)
        sys.argv = [flag, *settings]
        exec(script, {})
