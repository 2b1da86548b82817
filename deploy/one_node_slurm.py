"""A real Slurm on one machine, for tests. It needs root, and namespaces of its own for network, mounts and host name.

There are two clusters of one node each, which share an accounting database, as -M needs. The node of `far` has its own
network namespace, and cannot reach this one's loopback. This host's name stands for 127.0.1.1, as on Debian.

On Debian: apt-get install slurmctld slurmd slurmdbd slurm-client munge mariadb-server iproute2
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

HERE, FAR = "10.77.0.1", "10.77.0.2"  # the two ends of a private link
PROGRAMS = ("munged", "slurmctld", "slurmd", "slurmdbd", "sbatch", "mariadbd", "ip")

#: A node claims more cores than the machine has, so that several jobs run at once.
CONFIG = """\
ClusterName={cluster}
SlurmctldHost=login({here})
SlurmctldPort={port}7
SlurmdPort={port}8
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost={here}
AccountingStoragePass={folder}/munge.socket
StateSaveLocation={folder}/{cluster}-state
SlurmdSpoolDir={folder}/{cluster}-spool
SlurmctldPidFile={folder}/{cluster}-slurmctld.pid
SlurmdPidFile={folder}/{cluster}-slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MessageTimeout=5
ReturnToService=2
KillWait=5
MinJobAge=3600
NodeName=node NodeAddr={node} CPUs=8 RealMemory=64000
PartitionName=normal Nodes=node Default=YES MaxTime=1-0 State=UP
PartitionName=closed Nodes=node State=DOWN
"""
ACCOUNTING = """\
DbdHost=login
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
PidFile={folder}/slurmdbd.pid
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
"""


def ask(*command: str) -> str:
    """With none of the variables that a test sets for tracefit."""
    plain = {name: os.environ[name] for name in ("PATH", "SLURM_CONF") if name in os.environ}
    return subprocess.run(command, capture_output=True, text=True, check=True, env=plain).stdout


class Daemons(ExitStack):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder

    def start(self, *command: str, **variables: str) -> subprocess.Popen[bytes]:
        with open(self.folder / "log", "ab") as log:
            daemon = subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | variables)
        self.callback(daemon.wait, 60)
        self.callback(daemon.terminate)
        time.sleep(0.5)
        return daemon

    def until(self, printed: str, *command: str) -> None:
        deadline = time.monotonic() + 90
        while (
            done := subprocess.run(command, capture_output=True, text=True)
        ).returncode or printed not in done.stdout:
            assert time.monotonic() < deadline, f"{command}: {done.stderr}\n{(self.folder / 'log').read_text()}"
            time.sleep(0.5)


def _make_network(daemons: Daemons) -> list[str]:
    """The words that run a command on the far node."""
    assert "UP" not in ask("ip", "-brief", "link").replace("LOWER_UP", ""), "Run this with `make test-slurm`."
    for kind in ("mnt", "uts"):
        assert os.readlink(f"/proc/self/ns/{kind}") != os.readlink(f"/proc/{os.getppid()}/ns/{kind}"), kind
    socket.sethostname("login")
    (daemons.folder / "hosts").write_text("127.0.0.1 localhost\n127.0.1.1 login\n")
    ask("mount", "--bind", str(daemons.folder / "hosts"), "/etc/hosts")
    daemons.callback(ask, "umount", "/etc/hosts")
    holder = str(daemons.start("unshare", "--net", "sleep", "infinity").pid)
    far = ["nsenter", "--net", "--target", holder]
    ask("ip", "link", "add", "near", "type", "veth", "peer", "name", "far", "netns", holder)
    for there, link, address in (([], "near", HERE), (far, "far", FAR)):
        ask(*there, "ip", "address", "add", f"{address}/24", "dev", link)
        for name in ("lo", link):
            ask(*there, "ip", "link", "set", name, "up")
    return far


def _start_accounting(daemons: Daemons) -> None:
    folder = daemons.folder
    for name, content in (("munge.key", os.urandom(128)), ("slurmdbd.conf", ACCOUNTING.format(folder=folder).encode())):
        (folder / name).write_bytes(content)
        (folder / name).chmod(0o600)
    files = {"key-file": "key", "socket": "socket", "pid-file": "pid", "seed-file": "seed"}
    daemons.start("munged", "--foreground", "--force", *(f"--{key}={folder}/munge.{end}" for key, end in files.items()))
    database, at = (
        ("--no-defaults", "--user=root", f"--datadir={folder}/database"),
        f"--socket={folder}/database.socket",
    )
    ask("mariadb-install-db", *database, "--auth-root-authentication-method=normal")
    daemons.start("mariadbd", *database, at, "--bind-address=127.0.0.1")
    daemons.until("alive", "mariadb-admin", "--no-defaults", at, "ping")
    daemons.start("slurmdbd", "-D")
    daemons.until("", "sacctmgr", "list", "clusters")


@contextmanager
def one_node_slurm() -> Iterator[subprocess.Popen[bytes]]:
    """Slurm's commands work while this is open. It gives the controller of the default cluster, `near`."""
    missing = [name for name in PROGRAMS if not shutil.which(name)]
    assert not missing, f"{', '.join(missing)} must be installed. {__doc__}"
    with tempfile.TemporaryDirectory() as name, Daemons(folder := Path(name)) as daemons:
        folder.chmod(0o755)
        far, controllers = _make_network(daemons), []
        for cluster, port, node in (("near", 681, "127.0.0.1"), ("far", 682, FAR)):
            text = CONFIG.format(cluster=cluster, port=port, node=node, here=HERE, folder=folder)
            (folder / f"{cluster}.conf").write_text(text)
        os.environ["SLURM_CONF"] = str(folder / "near.conf")
        _start_accounting(daemons)
        for cluster, there in (("near", []), ("far", far)):
            config = str(folder / f"{cluster}.conf")
            controllers.append(daemons.start("slurmctld", "-D", SLURM_CONF=config))
            daemons.start(*there, "slurmd", "-D", "-N", "node", SLURM_CONF=config)
            daemons.until("idle", "sinfo", f"--clusters={cluster}", "-h", "-o%T")
            daemons.callback(ask, "scancel", f"--clusters={cluster}", "--me")
        yield controllers[0]
