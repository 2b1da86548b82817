"""A stored run, and the verbs that only read one."""

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from .pipeline.errors import InputError
from .pipeline.runfile import Snapshot

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

RunSource = str | os.PathLike[str]


@dataclass(frozen=True)
class Status:
    state: Literal["running", "interrupted", "finished"]
    generations: int  # complete
    accepted: int  # committed, in the open generation
    particles: int
    simulations: int
    reason: str | None  # why it finished
    damaged: list[str]
    versions: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def status(run: RunSource) -> Status:
    """Where a run stands. It works while the run goes on."""
    found = Snapshot(Path(run))
    reason = None if found.damaged or found.running else found.manifest["finished"]
    return Status(
        state="running" if found.running else "finished" if reason else "interrupted",
        generations=len(found.generations),
        accepted=found.open["accepted"] if found.open else 0,
        particles=found.manifest["config"]["abc"]["particles"],
        simulations=sum(entry["simulations"] for entry in (*found.generations, found.open) if entry),
        reason=reason,
        damaged=found.damaged,
        versions=found.manifest["versions"],
    )


class Run:
    """A run on disk. It can stand for its path, and each method reads the latest commit."""

    def __init__(self, path: RunSource) -> None:
        self.path = Path(path)
        status(self.path)

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    def to_pandas(self, raw: bool = False) -> "pd.DataFrame":
        """The last complete generation, a row for each particle; `raw` leaves out the adjustment."""
        from .results import Results

        return Results(self.path).table(raw)

    def to_xarray(self, raw: bool = False) -> "xr.Dataset":
        return self.to_pandas(raw).rename_axis("particle").to_xarray()

    def to_arviz(self, raw: bool = False) -> "xr.DataTree":
        """A `posterior` group over (chain, draw). ArviZ ignores weights, so these are resampled draws."""
        from .results import Results

        return Results(self.path).resampled(raw)


def export(run: RunSource, out: str | os.PathLike[str] | None = None, *, raw: bool = False) -> "pd.DataFrame":
    """The last complete generation. `out` is a .csv file, or a .nc file for ArviZ."""
    from .files.output import refuse_unless_ours, replacing, write_csv

    suffix = Path(out or "").suffix.lower()
    if suffix not in ("", ".csv", ".nc"):
        raise InputError(f"Cannot export to {out}: the name should end in .csv, or in .nc for ArviZ.")
    if out is not None:
        refuse_unless_ours(out, b"inference_library" if suffix == ".nc" else rb"\A[^\n]*,weight,phi\b")
    table = Run(run).to_pandas(raw)
    if out is not None and suffix == ".nc":
        with replacing(out) as draft:
            Run(run).to_arviz(raw).to_netcdf(draft, engine="h5netcdf")
    elif out is not None:
        write_csv(table, out)
    return table
