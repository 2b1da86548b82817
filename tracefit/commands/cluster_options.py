"""Where the simulations run, as the user asked."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tracefit.errors import InputError
from tracefit.paths import PathLike


@dataclass(frozen=True)
class Workforce:
    workers: int | None = None
    scheduler: str | None = None
    scheduler_file: PathLike | None = None
    tls: PathLike | None = None
    client: Any = None

    def __post_init__(self) -> None:
        given = [
            name for name in ("workers", "scheduler", "scheduler_file", "client") if getattr(self, name) is not None
        ]
        if len(given) > 1:
            raise InputError(f"Give only one of {' and '.join(name.replace('_', '-') for name in given)}.")
        if self.workers is not None and not 1 <= self.workers <= 1024:
            raise InputError(f"workers = {self.workers}: it should be between 1 and 1024.")
        if self.tls is not None and self.local:
            raise InputError("--tls goes with --scheduler or --scheduler-file; a local cluster makes its own.")

    @property
    def local(self) -> bool:
        return self.scheduler is None and self.scheduler_file is None and self.client is None

    @contextmanager
    def connect(self) -> Iterator[Any]:
        """A Dask client. Whatever is started here is stopped here."""
        from tracefit.pipeline.cluster import clients

        if self.client is not None:
            yield self.client
        elif self.local:
            with clients.local_cluster(self.workers) as client:
                yield client
        else:
            address = self.scheduler or clients.address_in(Path(self.scheduler_file or ""))
            with clients.remote_cluster(address, None if self.tls is None else Path(self.tls)) as client:
                yield client

    def flags(self) -> list[str]:
        """The same choice on the command line."""
        values = {"--workers": self.workers, "--scheduler": self.scheduler, "--scheduler-file": self.scheduler_file}
        return [str(word) for pair in (values | {"--tls": self.tls}).items() if pair[1] is not None for word in pair]
