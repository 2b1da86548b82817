"""`forecast`: the particles' epidemics carried past the window, with or without a what-if."""

from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from tracefit.errors import InputError, suggestion
from tracefit.files.output import refuse_unless_ours, write_csv
from tracefit.guide import warn
from tracefit.paths import PathLike
from tracefit.pipeline.epidemic.replay.epidemics import SCALABLE
from tracefit.results.forecast import Forecast, check_horizon, forecast_from, paths_of, steps
from tracefit.results.posterior import Posterior
from tracefit.sim.parameters import PARAMETERS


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


def forecast(
    run: PathLike, days: float, *, scale: Mapping[str, float] | None = None, out: PathLike | None = None
) -> Forecast:
    """Carry each particle's epidemic `days` past the window. `scale` multiplies rates from the window's end."""
    posterior, scale = Posterior(Path(run)), scale or {}
    check_horizon(posterior.window, days)
    _check_scale(posterior, scale)
    if out is not None:
        if Path(out).suffix.lower() not in ("", ".csv"):
            raise InputError(f"Cannot write the bands to {out}: the name should end in .csv.")
        refuse_unless_ours(out, rb"\Aquantity,day,")
    end = posterior.window.days
    found = forecast_from(posterior, paths_of(posterior, steps(end, end + days), scale), scale)
    if out is not None:
        write_csv(found.table, out)
    return found
