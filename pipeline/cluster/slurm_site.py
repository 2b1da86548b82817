"""A site's habits: the variables that `sbatch` obeys, the clusters that jobs go to, and the network to the nodes."""

import ipaddress
import logging
import os
import re
import socket
from collections.abc import Iterable
from contextlib import suppress

from distributed.utils import get_ip_interface

from tracefit.errors import InputError, TracefitError
from tracefit.guide import warn

from .job_scripts import Request, site_setting
from .slurm_commands import ask

log = logging.getLogger("tracefit")

#: A variable outranks a script's #SBATCH lines. These give way to the key of `[slurm]`, where it is set.
KEYS = {
    "SBATCH_PARTITION": "partition",
    "SBATCH_ACCOUNT": "account",
    "SBATCH_QOS": "qos",
    "SBATCH_TIMELIMIT": "walltime",
    **dict.fromkeys(("SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_GPU"), "memory"),
}
#: With these, jobs could not be followed or their logs found.
NEVER_OBEYED = {f"SBATCH_{name}" for name in ("WAIT", "ARRAY_INX", "JOB_NAME", "OUTPUT", "ERROR", "INPUT", "REQUEUE")}
NODES_TRIED = 8


def sbatch_variables(request: Request) -> dict[str, str]:
    """The environment for `sbatch`. The user is told of each variable that is obeyed, and of each that is not."""
    variables = dict(os.environ)
    habits = sorted(name for name in variables if name.startswith("SBATCH_") or name == "SLURM_CLUSTERS")
    aside = [name for name in habits if name in NEVER_OBEYED or (name in KEYS and getattr(request, KEYS[name]))]
    if obeyed := [f"{name}={variables[name]}" for name in habits if name not in aside]:
        log.info(f"The jobs also follow your environment: {', '.join(obeyed)}.")
    if aside:
        warn("workers", f"Ignored, because [slurm] or tracefit sets them: {', '.join(aside)}.")
    return {name: value for name, value in variables.items() if name not in aside}


def clusters_asked_for() -> list[str]:
    """Where jobs may go, by the variables or else by the site's directives. A blank is this host's own cluster."""
    directives = re.findall(r"(?:^|\s)(?:-M\s*|--clusters?[=\s]+)(\S+)", " ".join(site_setting("job-extra-directives")))
    asked = os.environ.get("SLURM_CLUSTERS") or os.environ.get("SBATCH_CLUSTERS") or ["", *directives][-1]
    if (asked := asked.strip("'\"")).lower() == "all":
        return ask("sacctmgr", "--noheader", "--parsable2", "list", "clusters", "format=cluster").split()
    return asked.lower().split(",")


def _address_towards(node: str) -> str | None:
    """Ours, on the route there. No packet is sent."""
    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect((node, 9))
        return probe.getsockname()[0]
    return None


def _seen_by_the_nodes(partition: str | None, clusters: Iterable[str]) -> str | None:
    """Loopback only if every node that was tried is this machine."""
    nodes = []
    for cluster in clusters:
        with suppress(TracefitError):
            words = "--noheader", "--Node", "--format=|%o", *[f"--partition={partition}"] * bool(partition)
            nodes += re.findall(r"(?m)^\|(\S+)", ask("sinfo", *words, cluster=cluster))
    found = []
    for node in list(dict.fromkeys(nodes))[:NODES_TRIED]:
        if (address := _address_towards(node)) and not ipaddress.ip_address(address).is_loopback:
            return address
        found.append(address)
    return found[0] if found and all(found) else None


def scheduler_host(request: Request, clusters: Iterable[str]) -> str:
    """The one address on which the scheduler listens. Debian gives a host's own name one that only it can reach."""
    advice = f"Set slurm.interface to one of: {', '.join(name for _, name in socket.if_nameindex())}."
    try:
        host = get_ip_interface(request.interface) if request.interface else socket.gethostbyname(socket.gethostname())
        if not request.interface and ipaddress.ip_address(host).is_loopback:
            if (seen := _seen_by_the_nodes(request.partition, clusters)) is None:
                raise OSError(f"it stands for {host}, which the nodes cannot reach")
            host = seen
        socket.create_server((host, 0)).close()
    except (OSError, ValueError) as error:
        what = f"slurm.interface = {request.interface!r}" if request.interface else f"this host's name ({error})"
        raise InputError(f"Cannot listen at {what}. {advice}") from None
    return host
