"""Whatever happens to a run, it ends with the numbers of an undisturbed one."""

import errno
import fcntl
import os
import pty
import re
import resource
import shlex
import signal
import socket
import subprocess
import sys
import termios
from contextlib import suppress

import numpy as np
import pytest

from rispipe.compiled import cache_folder
from rispipe.errors import RispipeError
from rispipe.pipeline import environment
from rispipe.pipeline.ending import STOPPED
from rispipe.pipeline.ownership import claim
from rispipe.pipeline.planning.freezing import FrozenStudy
from rispipe.storage.netcdf import DamagedFileError, open_dataset, write_dataset
from rispipe.study.loading import load_study
from tests.support import simulate_small, small_study
from tests.workflow.running import (
    RESULT,
    SNAKEMAKE,
    Background,
    assert_undisturbed,
    build,
    run,
    shards,
    stalled,
    write_gated_study,
    write_study,
)

RUN = ["rispipe", "run", "study.yaml", RESULT]


@pytest.mark.parametrize(
    ("strike", "workers"),
    [
        (lambda pid: os.killpg(pid, signal.SIGKILL), 1),
        (lambda pid: os.kill(pid, signal.SIGKILL), 2),
        (lambda pid: os.killpg(pid, signal.SIGINT), 2),
        (lambda pid: os.kill(pid, signal.SIGTERM), 1),
    ],
    ids=["kill -9 of all", "kill -9 of the main process", "Ctrl-C", "SIGTERM"],
)
def test_a_stopped_run_carries_on(strike, workers, tmp_path):
    write_gated_study(tmp_path, execution={"workers": workers}, drops=2 * workers + 2)
    with Background(tmp_path, *RUN, "--cores", workers, cold=True) as first:
        first.wait_for(lambda: stalled(tmp_path))
        finished = shards(tmp_path)
        strike(first.process.pid)
        status = first.finish()
    if status != -signal.SIGKILL:
        assert status in (130, 143)
        assert first.output.endswith(f"rispipe: {STOPPED}\n")
        assert not re.search("Exception|Error|Traceback", first.output), first.output
    (tmp_path / "hold").unlink()
    build(tmp_path)
    assert finished
    assert finished.items() < shards(tmp_path).items()
    assert_undisturbed(tmp_path)


INTERRUPTED_IN_A_TASK = """
import asyncio, signal, sys
from snakemake.scheduling.job_scheduler import JobScheduler
from rispipe.cli.main import main

async def interrupted():
    signal.raise_signal(signal.SIGTERM)

async def gathered(self, jobs):
    await asyncio.gather(interrupted())

JobScheduler.update_input_sizes = gathered
main(sys.argv[1:])
"""


def test_a_signal_inside_one_of_the_schedulers_tasks_ends_with_the_same_line(tmp_path):
    write_study(tmp_path)
    output = run(tmp_path, sys.executable, "-c", INTERRUPTED_IN_A_TASK, *RUN[1:], status=143)
    assert output.endswith(f"rispipe: {STOPPED}\n")
    assert not re.search("Exception|Error|Traceback", output), output


def test_a_run_killed_before_it_could_record_a_finished_job_carries_on(tmp_path):
    write_gated_study(tmp_path)
    with Background(tmp_path, *RUN, "--cores", "1") as first:
        first.wait_for(lambda: stalled(tmp_path))
        first.process.send_signal(signal.SIGSTOP)
        (tmp_path / "hold").unlink()
        first.wait_for(lambda: len(shards(tmp_path)) == 2)
        first.process.kill()
        first.finish()
    build(tmp_path)
    assert_undisturbed(tmp_path)


def test_a_live_run_shrugs_off_a_rival_an_edit_and_a_killed_worker(tmp_path):
    write_gated_study(tmp_path, execution={"workers": 2}, drops=6)
    study = (tmp_path / "study.yaml").read_text()
    with Background(tmp_path, *SNAKEMAKE, "--cores", "2", RESULT) as live:
        live.wait_for(lambda: len(stalled(tmp_path)) == 2)
        addresses = live.listening_on()
        assert {address.ip for address in addresses} == {"127.0.0.1"}
        assert not {address.port for address in addresses} & {8786, 8787}
        refusal = run(tmp_path, *RUN, status=1)
        assert f"another run is using this folder (process {live.process.pid}" in refusal

        assert "estimation_shard" in run(tmp_path, *SNAKEMAKE, "--dag")
        assert "se.nc" in run(tmp_path, *SNAKEMAKE, "--summary")

        (tmp_path / "study.yaml").write_text(
            study.replace('"realizations": 20', '"realizations": 9')
        )
        os.kill(stalled(tmp_path)[0], signal.SIGKILL)
        (tmp_path / "hold").unlink()
        assert live.finish() == 0, live.output
    assert "rule estimation_shard" in run(tmp_path, *SNAKEMAKE, "--dry-run", RESULT)
    (tmp_path / "study.yaml").write_text(study)
    assert_undisturbed(tmp_path)


def test_a_full_disk_and_then_a_truncated_shard(tmp_path):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    write_study(tmp_path, drops=2)
    output = build(tmp_path, status=1, cold=True, preexec_fn=little_room)
    assert "Check that the disk has room" in output
    assert not [*tmp_path.rglob("*.nc"), *tmp_path.rglob("*.partial")]
    build(tmp_path)

    (shard,) = shards(tmp_path)
    shard.write_bytes(shard.read_bytes()[:5000])
    output = build(tmp_path, status=1)
    assert f"{shard.relative_to(tmp_path)} is damaged" in output
    assert "Traceback" not in output
    run(tmp_path, *shlex.split(next(x for x in output.splitlines() if x.startswith("  rm "))))
    build(tmp_path)
    assert_undisturbed(tmp_path)


def test_one_flipped_bit_in_the_data_is_noticed(tmp_path):
    result, path = simulate_small(), tmp_path / "se.nc"
    write_dataset(result, path)
    content = bytearray(path.read_bytes())
    content[content.index(np.ascontiguousarray(result["se"]).tobytes()) + 9] ^= 1
    path.write_bytes(content)
    with pytest.raises(DamagedFileError, match="checksum"):
        open_dataset(path)


def test_an_unreachable_scheduler_is_named_before_any_job(tmp_path):
    with socket.socket() as taken:  # bound and not listening, so nothing else can answer there
        taken.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        write_study(tmp_path, execution={"scheduler": address})
        output = build(tmp_path, status=1)
    assert f"the Dask scheduler at {address} cannot be reached" in output
    assert "Traceback" not in output
    assert not list(tmp_path.rglob("*.nc"))


def test_a_failing_drop_is_named_and_can_be_replayed(tmp_path):
    """The rule fails on one draw of its random stream, which a replay must therefore repeat."""
    from rispipe.streams import Streams

    unlucky = Streams(seed=7, drop=1)("long-term phases", 0).random()
    (tmp_path / "rule.py").write_text(
        "import numpy as np\n"
        "def fragile(problem, rng):\n"
        f"    return np.full(problem.shape, np.nan if rng.random() == {unlucky!r} else 1)\n"
        "PHASE_RULES = {'fragile': fragile}\n"
    )
    write_study(tmp_path, seed=7, drops=2, plugins="rule.py", schemes="long-term/ls/fragile")
    output = build(tmp_path, status=1)
    failure = "drop 1 with seed 7 failed: fragile returned NaN"
    assert f"scenario baseline: {failure}" in output
    assert not shards(tmp_path)
    replay = next(line for line in output.splitlines() if line.startswith("  rispipe evaluate"))
    assert failure in run(tmp_path, *shlex.split(replay), status=1)


def test_a_terminal_gets_a_bar_and_the_home_folder_need_not_be_writable(tmp_path):
    write_study(tmp_path, drops=2)
    (tmp_path / "home").touch()  # a file, under which not even root can write
    env = os.environ | {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    env["NUMBA_CACHE_DIR"] = str(cache_folder().parent)
    env.pop("XDG_CACHE_HOME", None)
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    with subprocess.Popen(RUN[:3], cwd=tmp_path, stdout=theirs, stderr=theirs, env=env) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # how Linux says that the other end has closed
            while part := os.read(ours, 4096):
                shown += part
    os.close(ours)
    assert process.returncode == 0
    assert "█ 2/2 drops done, 00:00 left" in shown.decode()
    assert shown.decode().splitlines()[-1] == "rispipe: the report is results/small/report.html"
    assert shown.count(b"\n") < 10


def test_a_run_that_cannot_fit_its_memory_is_refused_before_any_job(tmp_path):
    write_study(tmp_path)
    output = build(tmp_path, "--resources", "mem_mb=100", status=1)
    assert "this run may use 100 MB" in output
    assert not list(tmp_path.rglob("*.nc"))


def test_kernels_need_no_writable_cache_folder(tmp_path):
    blocked = tmp_path / "a file"
    blocked.touch()
    script = (
        "import tempfile, numpy; {}"
        "from rispipe import compiled; from rispipe.engine.numerics import precision;"
        "assert precision.in_single(numpy.ones((1, 1))) == 1;"
        "print('in', compiled.cache_folder())"
    )
    env = os.environ | {"XDG_CACHE_HOME": str(blocked), "TMPDIR": str(tmp_path)}
    env.pop("NUMBA_CACHE_DIR", None)
    output = run(tmp_path, sys.executable, "-c", script.format(""), env=env)
    assert "compiling kernels" in output
    assert f"in {tmp_path}/rispipe-" in output
    nowhere = script.format(f"tempfile.tempdir = {str(blocked)!r};")
    assert run(tmp_path, sys.executable, "-c", nowhere, env=env) == "in None\n"


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_disk_with_no_locks_still_has_one_owner(code, tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", no_locks)
    monkeypatch.setenv(environment.OWNER, "")
    monkeypatch.chdir(tmp_path)
    frozen = FrozenStudy.of(load_study(small_study()))
    frozen.state.mkdir(parents=True)
    (frozen.state / "lock").touch()
    with subprocess.Popen(["true"]) as ended:
        pass
    (frozen.state / "owner").write_text(f"process {ended.pid} on {socket.gethostname()}")
    with (
        claim(frozen.plan),
        pytest.raises(RispipeError, match=f"another run.*process {os.getpid()} "),
    ):
        claim(frozen.plan).__enter__()
    with claim(frozen.plan):
        pass
    (frozen.state / "owner").write_text("process 7 on elsewhere")
    with pytest.raises(RispipeError, match=r"no locks.*delete results/small/\.run/owner"):
        claim(frozen.plan).__enter__()


def test_the_file_that_a_killed_job_was_writing_goes_when_the_run_ends(tmp_path, monkeypatch):
    monkeypatch.setenv(environment.OWNER, "")
    monkeypatch.chdir(tmp_path)
    plan = FrozenStudy.of(load_study(small_study())).plan
    with claim(plan):
        (partial := plan.root / ".0123.partial").touch()
    assert not partial.exists()
