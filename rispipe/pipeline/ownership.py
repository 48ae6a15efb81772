"""Who owns a results folder: one live run at a time, and no job that outlives it."""

import json
import os
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from rispipe.errors import RispipeError
from rispipe.pipeline.plan import Plan
from rispipe.storage.atomic import PARTIAL_PATTERN

_OWNER_VARIABLE = "RISPIPE_OWNER"
_SNAKEMAKE_LOCKS = Path(".snakemake/locks")


def claim(plan: Plan) -> FileLock:
    """Take the folder, and clear up after a dead run.

    The operating system drops this lock when its owner dies, so whoever gets it knows that
    Snakemake's own locks on the folder are stale.
    """
    owner_file = plan.state / "owner"
    try:
        plan.state.mkdir(parents=True, exist_ok=True)
        lock = FileLock(plan.state / "lock", thread_local=False)
        lock.acquire(timeout=0)
        owner_file.write_text(f"process {os.getpid()} on {socket.gethostname()}")
    except Timeout:
        owner = owner_file.read_text() if owner_file.exists() else "just starting"
        raise RispipeError(
            f"{plan.root}: another run is using this folder ({owner}). "
            "Wait for it, stop it, or give this study another name."
        ) from None
    except OSError as error:
        raise RispipeError(
            f"{plan.root}: cannot be written ({error.strerror}). "
            "Check that the disk has room and the folder is writable."
        ) from None
    for stale in _SNAKEMAKE_LOCKS.glob("*.lock"):
        with suppress(FileNotFoundError):
            if f"{plan.root}/" in stale.read_text(errors="replace"):
                stale.unlink()
    for partial in plan.root.rglob(PARTIAL_PATTERN):
        partial.unlink(missing_ok=True)
    os.environ[_OWNER_VARIABLE] = json.dumps([socket.gethostname(), os.getpid()])
    return lock


def end_with_owner() -> None:
    """End this job, and its workers, if the run that started it on this host is killed."""
    host, pid = json.loads(os.environ.get(_OWNER_VARIABLE, "[null, null]"))
    if host != socket.gethostname() or not psutil.pid_exists(pid):
        return

    def watch(owner: psutil.Process) -> None:
        with suppress(psutil.NoSuchProcess):
            while owner.is_running() and owner.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                child.kill()
        os._exit(1)

    threading.Thread(target=watch, args=[psutil.Process(pid)], daemon=True).start()
