"""Who owns a results folder: one live run at a time, and no job that outlives it."""

import json
import os
import socket
import threading
import time
from contextlib import suppress

import psutil
from filelock import FileLock, Timeout

from rispipe.errors import RispipeError
from rispipe.pipeline import environment
from rispipe.pipeline.ending import kill_descendants
from rispipe.pipeline.planning.freezing import FrozenStudy
from rispipe.storage.atomic import PARTIAL_PATTERN


def claim(frozen: FrozenStudy) -> FileLock:
    """Take the folder, and clear up after a dead run. The lock dies with its owner."""
    owner_file = frozen.state / "owner"
    try:
        frozen.state.mkdir(parents=True, exist_ok=True)
        lock = FileLock(frozen.state / "lock", thread_local=False)
        lock.acquire(timeout=0)
        owner_file.write_text(f"process {os.getpid()} on {socket.gethostname()}")
    except Timeout:
        owner = owner_file.read_text() if owner_file.exists() else "just starting"
        raise RispipeError(
            f"{frozen.root}: another run is using this folder ({owner}). "
            "Wait for it, stop it, or give this study another name."
        ) from None
    except OSError as error:
        raise RispipeError(
            f"{frozen.root}: cannot be written ({error.strerror}). "
            "Check that the disk has room and the folder is writable."
        ) from None
    for partial in frozen.root.rglob(PARTIAL_PATTERN):
        partial.unlink(missing_ok=True)
    os.environ[environment.OWNER] = json.dumps([socket.gethostname(), os.getpid()])
    return lock


def end_with_owner() -> None:
    """End this job, and its workers, if the run that started it on this host is killed."""
    host, pid = json.loads(os.environ.get(environment.OWNER, "[null, null]"))
    if host != socket.gethostname() or not psutil.pid_exists(pid):
        return

    def watch(owner: psutil.Process) -> None:
        with suppress(psutil.NoSuchProcess):
            while owner.is_running() and owner.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        kill_descendants()
        os._exit(1)

    threading.Thread(target=watch, args=[psutil.Process(pid)], daemon=True).start()
