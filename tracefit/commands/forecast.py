"""`forecast`: the particles' epidemics carried past the window, with or without a what-if."""

from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, Unpack

from tracefit.config import loading
from tracefit.errors import InputError, suggestion
from tracefit.files.output import refuse_unless_ours, write_csv
from tracefit.guide import warn
from tracefit.paths import PathLike
from tracefit.results.forecast import Bands, Forecast, check_horizon, forecast_from
from tracefit.results.posterior import Posterior
from tracefit.sim.parameters import PARAMETERS, SCALABLE

from .cluster_options import Cluster, ClusterOptions, takes_cluster_options, with_slurm_flags
from .interrupts import catching_interrupts


def _check_scale(posterior: Posterior, scale: Mapping[str, Any]) -> None:
    if not isinstance(scale, Mapping):
        raise InputError(f'scale = {scale!r}: it should be a dictionary, such as {{"tracing_rate": 2}}.')
    for name, factor in scale.items():
        if name not in SCALABLE:
            hint = f"Choose from: {', '.join(SCALABLE)}." if name in PARAMETERS else suggestion(name, SCALABLE)
            raise InputError(f"{name!r} is not a rate that can be scaled. {hint}")
        if not (isinstance(factor, Real) and 0 <= float(factor) <= 1e6):
            raise InputError(f"Cannot scale {name} by {factor!r}: the factor should be a number from 0 to a million.")
        imports = name == "import_rate" and posterior.curve is not None and posterior.curve.imported.any()
        if not (imports or name in posterior.study.priors or posterior.study.fixed.get(name)):
            warn("unused-settings", f"{name} is 0 in this run, so scaling it changes nothing.")
        if name == "transmission" and float(factor) > 1 == posterior.study.fixed.get(name):
            warn(
                "unused-settings",
                "transmission is already 1 in this run, and can go no higher. Scale contact_rate instead.",
            )


def _simulated(
    posterior: Posterior, days: float, scales: list[Mapping[str, float]], options: ClusterOptions
) -> list[Bands]:
    """In this process, unless a cluster is asked for."""
    if all(value is None for value in options.values()):
        return posterior.working.bands(days, scales)
    from tracefit.pipeline.compiling import compile_kernels

    from .answering import on_a_cluster

    table = {"slurm": posterior.manifest["config"].get("slurm")}
    cluster = Cluster(options, loading.load(table, with_slurm_flags(None, options)).slurm)
    steps = {"bands": lambda working: working.bands(days, scales)}
    compile_kernels()
    with catching_interrupts(), cluster.connect() as pool:
        return dict(on_a_cluster(posterior, pool, steps, lambda workers: None))["bands"]


def forecasts(
    run: PathLike, days: float, scales: list[Mapping[str, float]], out: PathLike | None, options: ClusterOptions
) -> list[Forecast]:
    """A forecast for each what-if, of which the first goes to `out`. The one that the run has stored is only read."""
    posterior = Posterior(Path(run))
    check_horizon(posterior.window, days)
    _check_scale(posterior, scales[0])
    Cluster(options)  # refuses flags that cannot go together, even if no cluster turns out to be needed
    if out is not None:
        if Path(out).suffix.lower() not in ("", ".csv"):
            raise InputError(f"Cannot write the bands to {out}: the name should end in .csv.")
        refuse_unless_ours(out, rb"\Aquantity,day,")
    stored = (posterior.snapshot.answers("forecast") or {}).get("later") if days == posterior.usual_days else None
    needed = [scale for scale in scales if scale or not stored]
    simulated = iter(_simulated(posterior, days, needed, options) if needed else ())
    found = [forecast_from(posterior, next(simulated) if scale or not stored else stored, scale) for scale in scales]
    if out is not None:
        write_csv(found[0].table, out)
    return found


@takes_cluster_options
def forecast(
    run: PathLike,
    days: float,
    *,
    scale: Mapping[str, float] | None = None,
    out: PathLike | None = None,
    **options: Unpack[ClusterOptions],
) -> Forecast:
    """Carry each particle's epidemic `days` past the window. `scale` multiplies rates from the window's end."""
    return forecasts(run, days, [scale or {}], out, options)[0]
