"""A real one-node SLURM that listens on loopback and needs no root, systemd or database."""

import getpass
import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.support import require_programs
from tests.workflow.running import Background, wait_for

CLIENTS = (
    "sacct",
    "sacctmgr",
    "sbatch",
    "scancel",
    "scontrol",
    "sinfo",
    "squeue",
    "srun",
    "sshare",
)
CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
ProctrackType=proctrack/linuxproc
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
ReturnToService=2
KillWait=5
MinJobAge=3600
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=test Nodes=ALL Default=YES State=UP
"""


def _free_ports():
    with socket.socket() as first, socket.socket() as second:
        for each in (first, second):
            each.bind(("127.0.0.1", 0))
        return [each.getsockname()[1] for each in (first, second)]


class Slurm:
    def __init__(self, folder):
        configuration = folder / "slurm.conf"
        host = socket.gethostname().partition(".")[0]
        settings = {
            "host": host,
            "ports": _free_ports(),
            "user": getpass.getuser(),
            "folder": folder,
        }
        configuration.write_text(CONFIGURATION.format(**settings))
        # Snakemake's plugin drops SLURM_CONF before it calls srun. These put it back, and no more.
        (folder / "bin").mkdir()
        for name in CLIENTS:
            wrapper = folder / "bin" / name
            wrapper.write_text(
                f'#!/bin/sh\nSLURM_CONF={configuration} exec {shutil.which(name)} "$@"\n'
            )
            wrapper.chmod(0o755)
        path = os.pathsep.join([str(folder / "bin"), os.environ["PATH"], "/usr/sbin"])
        self.env = os.environ | {"SLURM_CONF": str(configuration), "PATH": path}

    def __call__(self, *command):
        return subprocess.run(command, env=self.env, capture_output=True, text=True).stdout.strip()


@contextmanager
def running_slurm():
    require_programs("munged", "slurmctld", "slurmd", *CLIENTS)
    # The daemons bind the address of the host's name, whatever the configuration says.
    if socket.gethostbyname_ex(socket.gethostname())[2][0] != "127.0.0.1":
        pytest.skip("this host's name is not 127.0.0.1, so SLURM would listen beyond loopback")
    # Not under pytest's folder: munge needs a short path that everyone may enter.
    with tempfile.TemporaryDirectory(dir="/tmp") as name, ExitStack() as stack:
        folder = Path(name)
        folder.chmod(0o755)
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(secrets.token_bytes(128))
        slurm = Slurm(folder)

        def start(*command):
            return stack.enter_context(Background(folder, *command, env=slurm.env))

        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        munge = start("munged", "--foreground", f"--socket={folder}/munge.socket", *files)
        munge.wait_for((folder / "munge.socket").exists)
        daemons = [start("slurmctld", "-D", "-c"), start("slurmd", "-D", "-c")]
        daemons[1].wait_for(lambda: slurm("sinfo", "-h", "-o", "%T") == "idle")
        assert {address.ip for daemon in daemons for address in daemon.listening_on()} == {
            "127.0.0.1"
        }
        try:
            yield slurm
        finally:
            slurm("scancel", "--partition=test")
            wait_for(lambda: not slurm("squeue", "-h"), seconds=60)
