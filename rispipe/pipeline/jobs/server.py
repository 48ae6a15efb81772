"""The job server: it loads the libraries once, and forks a process for each job's command.

Loading takes several times as long as most light jobs. A command that finds no server, as on a
cluster or in a user's shell, does the same work in its own process.
"""

import json
import os
import select
import signal
import socket
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from rispipe.pipeline import environment


def run_job(words: list[str]) -> NoReturn:
    if environment.OWNER in os.environ:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the run ends its jobs, and says so once
    if environment.JOB_SERVER not in os.environ:
        from rispipe.pipeline.jobs.command import main

        _leave(main(words))
    with socket.socket(socket.AF_UNIX) as server:
        try:
            server.connect(os.environ[environment.JOB_SERVER])
            socket.send_fds(server, [b" "], [1, 2])
            server.sendall(json.dumps(words).encode() + b"\n")
            status = server.recv(1)
        except OSError:
            status = b""
    if not status:
        rule = words[0].partition("/")[0]
        print(f"rispipe: a {rule} job was killed, perhaps for lack of memory", file=sys.stderr)
    _leave(status[0] if status else 1)


def _leave(status: int) -> NoReturn:
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)  # the outputs are safe, and unloading the libraries takes long


@contextmanager
def job_server(frozen: Path, rules: Collection[str], uses_scheduler: bool) -> Iterator[None]:
    """Serve this machine's jobs, with the code of `rules` loaded. Forking is safe only on Linux."""
    import subprocess
    import tempfile

    if sys.platform != "linux":
        yield
        return
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        address = str(Path(folder, "jobs"))  # only this user may enter the folder
        try:
            listener.bind(address)
        except OSError:  # the path is too long for a socket, so jobs load for themselves
            yield
            return
        listener.listen(1024)
        script = f"import sys; sys.path = {sys.path!r}; from {__name__} import serve; serve()"
        settings = [listener.fileno(), str(frozen), sorted(rules), uses_scheduler]
        command = [sys.executable, "-c", script, json.dumps(settings)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()]):
            listener.close()
            os.environ[environment.JOB_SERVER] = address
            yield


def serve() -> NoReturn:
    """Until standard input closes, as it does when the run ends in any way."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    descriptor, frozen, rules, uses_scheduler = json.loads(sys.argv[1])
    listener = socket.socket(fileno=descriptor)

    from rispipe.pipeline.jobs.command import preload

    with suppress(Exception):  # each job meets the fault again, and reports it
        preload(Path(frozen), rules, uses_scheduler)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as client:
            if os.fork() == 0:
                listener.close()
                _serve_one(client)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    with suppress(ChildProcessError):  # so that their CPU time counts toward the run's
        while os.wait():
            pass
    _leave(0)


def _serve_one(client: socket.socket) -> NoReturn:
    import threading

    from rispipe.pipeline.jobs.command import main

    def end_with_client() -> None:
        with suppress(OSError):
            client.recv(1)
        os._exit(1)

    try:
        for stream, descriptor in enumerate(socket.recv_fds(client, 1, 2)[1], start=1):
            os.dup2(descriptor, stream)
        words = json.loads(client.makefile("rb").readline())
        threading.Thread(target=end_with_client, daemon=True).start()
        client.sendall(bytes([main(words)]))
    finally:
        _leave(0)
