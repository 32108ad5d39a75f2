"""A one-node SLURM cluster on loopback."""

import os
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

# The executor plugin drops SLURM_CONF from its jobs, so the file has to be in the usual place.
CONFIGURATION = Path("/etc/slurm/slurm.conf")
TEMPLATE = """
ClusterName=mortflow-test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=86400
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=test Nodes=ALL Default=YES MaxTime=INFINITE State=UP
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout


def wait_until(condition, folder):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, (folder / "daemons.log").read_text()
        time.sleep(0.2)


@contextmanager
def daemon(folder, *command):
    with (folder / "daemons.log").open("a") as log, subprocess.Popen(command, stdout=log, stderr=log) as process:
        try:
            yield
        finally:
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()


@contextmanager
def slurm_cluster():
    """Start the cluster, and afterwards cancel its jobs, stop its daemons and remove its configuration."""
    if not os.getenv("MORTFLOW_TEST_SLURM"):
        pytest.skip("starts SLURM daemons as root: set MORTFLOW_TEST_SLURM=1 to ask for that")
    if CONFIGURATION.exists() or os.getenv("SLURM_CONF"):
        pytest.skip("this machine has a SLURM configuration, which the test will not touch")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        folder.chmod(0o755)
        for name in ("state", "spool"):
            (folder / name).mkdir()
        with CONFIGURATION.open("x") as file:
            stack.callback(CONFIGURATION.unlink)
            host = socket.gethostname().split(".")[0]
            file.write(TEMPLATE.format(host=host, folder=folder, ports=(free_port(), free_port())))
        (folder / "munge.key-file").touch(0o600)
        (folder / "munge.key-file").write_bytes(os.urandom(128))
        files = [f"--{name}={folder}/munge.{name}" for name in ("socket", "key-file", "pid-file", "seed-file")]
        stack.enter_context(daemon(folder, "munged", "--foreground", "--force", *files))
        wait_until((folder / "munge.socket").exists, folder)
        stack.enter_context(daemon(folder, "slurmctld", "-D", "-c"))
        stack.enter_context(daemon(folder, "slurmd", "-D", "-N", host))
        wait_until(lambda: output_of("sinfo", "--noheader", "--format=%t").strip() == "idle", folder)
        stack.callback(wait_until, lambda: not output_of("squeue", "--noheader"), folder)
        stack.callback(output_of, "scancel", "--partition=test")
        yield
