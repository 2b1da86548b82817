"""A real Slurm of one node, for tests. It needs root, and a network namespace that has only loopback.

On Debian: apt-get install slurmctld slurmd slurm-client munge iproute2
"""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

#: The node claims more cores than the machine has, so that several jobs run at once.
CONFIG = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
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
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ReturnToService=2
KillWait=5
MinJobAge=3600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=64000
PartitionName=normal Nodes=localhost Default=YES MaxTime=1-0 State=UP
PartitionName=closed Nodes=localhost State=DOWN
"""


def ask(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def _stop(daemon: subprocess.Popen[bytes]) -> None:
    daemon.terminate()
    daemon.wait(30)


@contextmanager
def one_node_slurm() -> Iterator[None]:
    """Slurm's commands work while this is open."""
    missing = [name for name in ("munged", "slurmctld", "slurmd", "sbatch", "ip") if not shutil.which(name)]
    assert not missing, f"{', '.join(missing)} must be installed. {__doc__}"
    assert "UP" not in ask("ip", "-brief", "link").replace("LOWER_UP", ""), "Run this under `unshare --net`."
    ask("ip", "link", "set", "lo", "up")
    ask("ip", "address", "add", "127.0.0.2/8", "dev", "lo")  # without a second address, Slurm cannot resolve localhost
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        folder.chmod(0o755)
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "munge.key").chmod(0o600)
        (folder / "slurm.conf").write_text(CONFIG.format(folder=folder, host=socket.gethostname().split(".")[0]))
        os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
        files = {"key-file": "key", "socket": "socket", "pid-file": "pid", "seed-file": "seed"}
        munged = ["munged", "--foreground", "--force", *(f"--{key}={folder}/munge.{end}" for key, end in files.items())]
        log = stack.enter_context(open(folder / "log", "wb"))
        for command in (munged, ["slurmctld", "-D"], ["slurmd", "-D", "-N", "localhost"]):
            stack.callback(_stop, subprocess.Popen(command, stdout=log, stderr=log))
            time.sleep(0.5)
        stack.callback(ask, "scancel", "--me")
        deadline = time.monotonic() + 60
        while "idle" not in subprocess.run(["sinfo", "-h", "-o%T"], capture_output=True, text=True).stdout:
            assert time.monotonic() < deadline, (folder / "log").read_text()
            time.sleep(0.5)
        yield
