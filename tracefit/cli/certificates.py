"""The command that makes a cluster's certificates."""

from pathlib import Path
from typing import Annotated

import typer

from tracefit.paths import local_path
from tracefit.system.terminal import to_paste


def certs(folder: Annotated[Path, typer.Argument(help="Where to put them.")]) -> None:
    """Make TLS certificates for a cluster over several hosts."""
    from tracefit.pipeline.cluster.tls import write_certificates

    write_certificates(local_path(folder))
    for role, where in (
        ("scheduler", "--protocol tls --dashboard-address 127.0.0.1:8787"),
        ("worker", "tls://HOST:8786"),
    ):
        keys = {"ca-file": "ca.pem", "cert": f"{role}.pem", "key": f"{role}.key"}
        print("dask", role, where, *(f"--tls-{key} {to_paste([folder / name])}" for key, name in keys.items()))
    print("tracefit fit CONFIG --out RUN --scheduler tls://HOST:8786 --tls", to_paste([folder]))
