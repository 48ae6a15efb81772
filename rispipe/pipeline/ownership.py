"""Who owns a results folder: one live run at a time, and no job that outlives it."""

import errno
import json
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from filelock import BaseFileLock, FileLock, Timeout

from rispipe.errors import RispipeError
from rispipe.graph.jobs import STATE
from rispipe.graph.outputs import SUPERSEDED, set_aside_superseded
from rispipe.graph.plan import Plan
from rispipe.pipeline import environment
from rispipe.pipeline.ending import kill_descendants
from rispipe.storage.atomic import PARTIAL_PATTERN

# What a disk answers if it has no locks.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


@contextmanager
def claim(plan: Plan) -> Iterator[None]:
    """Take the folder, and clear up after earlier runs. The lock dies with its owner."""
    state = plan.root / STATE
    owner_file = state / "owner"
    lock = FileLock(state / "lock", thread_local=False, fallback_to_soft=False)
    try:
        state.mkdir(parents=True, exist_ok=True)
        _acquire(lock, owner_file)
        owner_file.write_text(f"process {os.getpid()} on {socket.gethostname()}")
    except (Timeout, FileExistsError) as error:
        owner = owner_file.read_text() if owner_file.exists() else ""
        fix = "Wait for it, stop it, or give this study another name."
        if isinstance(error, FileExistsError):
            fix += f" This disk has no locks, so if that run has ended, delete {owner_file}."
        raise RispipeError(
            f"{plan.root}: another run is using this folder ({owner or 'just starting'}). {fix}"
        ) from None
    except OSError as error:
        raise RispipeError(
            f"{plan.root}: cannot be written ({error.strerror}). "
            "Check that the disk has room and the folder is writable."
        ) from None
    _remove_partial_files(plan.root)
    os.environ[environment.OWNER] = json.dumps([socket.gethostname(), os.getpid()])
    try:
        if moved := set_aside_superseded(plan):
            print(
                f"rispipe: note: the study no longer makes {len(moved)} files in its folder, "
                f"such as {moved[0]}. They are now in {plan.root / SUPERSEDED}.",
                file=sys.stderr,
            )
        yield
    finally:
        _remove_partial_files(plan.root)
        owner_file.unlink(missing_ok=True)
        lock.release()


def _remove_partial_files(root: Path) -> None:
    """Remove the files that killed jobs left.

    `STATE` is spared, since a dry run may write there.
    """
    for partial in root.rglob(PARTIAL_PATTERN):
        if root / STATE not in partial.parents:
            partial.unlink(missing_ok=True)


def _acquire(lock: BaseFileLock, owner_file: Path) -> None:
    """Lock the folder. On a disk with no locks, the run that creates the owner's file gets it."""
    try:
        lock.acquire(timeout=0)
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        if _has_ended(owner_file):
            owner_file.unlink(missing_ok=True)
        owner_file.touch(exist_ok=False)


def _has_ended(owner_file: Path) -> bool:
    """Say whether the owning run has ended, which can be known only on the same host."""
    try:
        _, pid, _, host = owner_file.read_text().split()
        if host != socket.gethostname():
            return False
        owner = psutil.Process(int(pid))
        has_another_process = owner.create_time() > owner_file.stat().st_mtime + 1
        return has_another_process or owner.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
    except (OSError, ValueError, psutil.Error):
        return False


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
