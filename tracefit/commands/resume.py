"""`resume`: more sampling in a stored run."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from tracefit.config import loading
from tracefit.paths import PathLike
from tracefit.pipeline.storage.snapshot import Snapshot
from tracefit.results.run import Run

from .cluster_options import Workforce
from .sampling import carry_on, require_same

if TYPE_CHECKING:
    from tracefit.pipeline.epidemic.custom import OwnDistance, OwnSimulator


def resume(
    run: PathLike | Run,
    *,
    overrides: loading.Overrides = None,
    workers: int | None = None,
    scheduler: str | None = None,
    scheduler_file: PathLike | None = None,
    tls: PathLike | None = None,
    client: Any = None,
    simulator: "OwnSimulator | None" = None,
    distance: "OwnDistance | None" = None,
    progress: bool = True,
) -> Run:
    """Carry a run on from its last commit. `overrides` may change its budgets."""
    found, workforce = Snapshot(Path(run)), Workforce(workers, scheduler, scheduler_file, tls, client)
    config, observed = loading.load(found.manifest["config"], overrides), found.observed()
    own = {"simulator": simulator, "distance": distance}
    require_same(found, config, observed, own)
    return carry_on(found.root, config, observed, None, own, workforce, progress)
