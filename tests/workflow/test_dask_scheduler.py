"""A real scheduler and worker processes on loopback, which see none of the study's files."""

import json
import os
import shutil
import signal
from contextlib import ExitStack, contextmanager

import pytest
import xarray as xr
from distributed import Client

import rispipe
from tests.support import REPOSITORY, require_programs, small_study
from tests.workflow.running import (
    RESULT,
    Background,
    assert_undisturbed,
    build,
    run,
    stalled,
    write_gated_study,
    write_study,
)
from tests.workflow.test_never_stale import written

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def cluster(folder, workers, env=None, protocol="tcp"):
    """Gives the scheduler's address and the workers, which run in an empty folder of their own."""
    folder.mkdir()
    contact = folder / "scheduler.json"
    with ExitStack() as stack:

        def start(*command):
            options = [*LOOPBACK, "--protocol", protocol]
            return stack.enter_context(Background(folder, "dask", *command, *options, env=env))

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", contact)
        scheduler.wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        started = [
            start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(workers)
        ]
        for worker in started:
            worker.wait_for(lambda worker=worker: "Registered to" in worker.output)
        yield address, started


def test_over_tls_with_a_plugin_and_a_killed_worker(tmp_path):
    require_programs("openssl")
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    run(
        tmp_path,
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-subj",
        "/CN=test",
        "-keyout",
        key,
        "-out",
        certificate,
    )
    prefix = "DASK_DISTRIBUTED__COMM__"
    env = os.environ | {
        f"{prefix}REQUIRE_ENCRYPTION": "True",
        f"{prefix}TLS__CA_FILE": str(certificate),
    }
    for role in ("SCHEDULER", "WORKER", "CLIENT"):
        env |= {
            f"{prefix}TLS__{role}__KEY": str(key),
            f"{prefix}TLS__{role}__CERT": str(certificate),
        }

    with cluster(tmp_path / "elsewhere", 2, env, "tls") as (address, workers):
        assert address.startswith("tls://127.0.0.1:")
        write_gated_study(tmp_path, execution={"scheduler": address})
        with Background(
            tmp_path, "rispipe", "run", "study.yaml", RESULT, "--cores", "1", env=env
        ) as live:
            victim = live.wait_for(lambda: stalled(tmp_path))[0]
            assert victim in [worker.process.pid for worker in workers]
            os.kill(victim, signal.SIGKILL)
            (tmp_path / "hold").unlink()
            assert live.finish() == 0, live.output
    assert_undisturbed(tmp_path)
    write_gated_study(tmp_path)  # the same study with no scheduler
    assert "Nothing to be done" in build(tmp_path)


def test_a_worker_with_other_code_is_refused(tmp_path):
    other = shutil.copytree(REPOSITORY / "rispipe", tmp_path / "other" / "rispipe")
    (other / "version.py").write_text(
        (other / "version.py").read_text().replace(rispipe.__version__, "0.0.1")
    )
    env = os.environ | {"PYTHONPATH": str(other.parent)}
    with cluster(tmp_path / "elsewhere", 1, env) as (address, _):
        write_study(tmp_path, execution={"scheduler": address})
        assert "has rispipe version 0.0.1" in build(tmp_path, status=1)
        # Each task checks too, which catches a worker that joins later.
        with (
            Client(address) as client,
            pytest.raises(rispipe.RispipeError, match=r"version 0\.0\.1"),
        ):
            rispipe.simulate(rispipe.load_study(small_study()), client=client)


def test_the_api_runs_tuning_and_drops_on_a_client(tmp_path):
    keys = {"system": {"ris": {"subsurface": "auto"}}, "tuning": {"drops": 2, "realizations": 10}}
    study = rispipe.load_study(small_study(**keys))
    with cluster(tmp_path / "elsewhere", 1) as (address, _), Client(address) as client:
        xr.testing.assert_identical(rispipe.simulate(study, client=client), rispipe.simulate(study))


def test_a_stopped_worker_holds_nothing_up(tmp_path):
    with cluster(tmp_path / "elsewhere", 2) as (address, workers):
        workers[0].process.send_signal(signal.SIGSTOP)
        write_study(tmp_path, execution={"scheduler": address})
        build(tmp_path, timeout=200)  # Dask itself gives up on a worker after 300 s
    assert_undisturbed(tmp_path)


def test_a_worker_is_sent_the_files_that_a_plugin_reads(tmp_path, monkeypatch):
    monkeypatch.chdir(written(tmp_path / "project"))
    study = rispipe.load_study("study.yaml")
    with cluster(tmp_path / "elsewhere", 1) as (address, _), Client(address) as client:
        sent = rispipe.simulate(study, "q", client=client)
    xr.testing.assert_identical(sent, rispipe.simulate(study, "q"))
