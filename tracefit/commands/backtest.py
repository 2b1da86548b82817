"""`backtest`: refit at earlier dates, and see how the forecasts would have done."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from tracefit.config import loading, resolve, schema
from tracefit.errors import InputError, TracefitError
from tracefit.files import linelist
from tracefit.files.output import refuse_unless_ours, write_csv
from tracefit.formatting import with_nones
from tracefit.guide import warn
from tracefit.paths import PathLike, local_path
from tracefit.pipeline.forecast import scores
from tracefit.pipeline.forecast.scores import LEVEL_NAMES
from tracefit.results.forecast import check_horizon
from tracefit.sim.network import Network

from .cluster_options import Cluster, ClusterOptions, takes_cluster_options, with_slurm_flags
from .whole_fits import run_all

#: A date is not tried by default if the window then had fewer cases.
FEWEST_CASES = 5


@dataclass(frozen=True)
class Backtest:
    """`table` has a row for each forecast: ours, the flat and wide baselines', what happened, and their scores."""

    table: pd.DataFrame
    days: float
    detected: np.ndarray  # the data's times, since the window's start
    window: schema.WindowTable

    def to_pandas(self) -> pd.DataFrame:
        return self.table.copy()

    def to_xarray(self) -> Any:
        return self.table.set_index("last_day").to_xarray()

    def to_dict(self) -> dict[str, Any]:
        rows = self.table.dropna(subset="score")
        totals = {
            "score": rows.score.mean(),
            "flat_score": rows.flat_score.mean(),
            "relative_score": rows.score.sum() / rows.flat_score.sum() if rows.flat_score.sum() else math.nan,
            "wide_score": rows.wide_score.mean(),
            "relative_wide_score": rows.wide_score.sum() / rows.flat_score.sum() if rows.flat_score.sum() else math.nan,
            "coverage_90": rows.observed.between(rows.q05, rows.q95).mean(),
            "coverage_50": rows.observed.between(rows.q25, rows.q75).mean(),
        }
        forecasts = with_nones(self.table).to_dict("records")
        totals = {name: None if math.isnan(value) else float(value) for name, value in totals.items()}
        return {"days": self.days, **totals, "forecasts": forecasts}

    def save(self, folder: PathLike) -> None:
        from tracefit.page import images
        from tracefit.page.backtest import forecasts

        write_csv(self.table, Path(folder, "backtest.csv"))
        images.save(forecasts(self.table, self.days, self.detected, self.window), Path(folder), "backtest")


def _ending_at(config: schema.Config, time: float, slides: bool) -> schema.Config:
    """A window that opens mid-outbreak keeps its length. One that opens on the outbreak's start keeps that."""
    window = resolve.window_of(config)
    start = window.moment(time - window.days + window.dated) if slides else window.start
    moved: dict[str, Any] = {"window": window.model_copy(update={"start": start, "end": window.moment(time)})}
    if config.model is not None and config.model.report_on is None:
        moved["model"] = config.model.model_copy(update={"report_on": window.end})
    if config.curve is not None and window.days - time > 2 * (config.curve.onset_delay or math.inf):
        moved["curve"] = config.curve.model_copy(update={"onset_delay": 0.0})  # its onsets are all in by now
    return config.model_copy(update=moved)


def _times(
    window: schema.WindowTable, observed: Network, days: float, count: int, on: Sequence[Any], slides: bool
) -> list[float]:
    """The forecasts' last days, as times in the config's window."""

    def cases(time: float) -> int:
        return len(observed.between(time - window.days if slides else 0, time))

    if not on:
        times = [window.days - back * days for back in range(count, 0, -1)]
        if times := [time for time in times if (slides or time > 0) and cases(time) >= FEWEST_CASES]:
            return times
        raise InputError(
            f"{days:g} days before the window's end it has under {FEWEST_CASES} cases, so there is nothing to test. "
            + ("Forecast fewer --days." if cases(window.days) > FEWEST_CASES else "Try again when there are more.")
        )
    times = []
    for given in on:
        try:
            moment = schema.moment_of(given)
        except ValueError as error:
            raise InputError(f"--on {given}: {error}.") from None
        if isinstance(moment, float) == window.dated:
            raise InputError(f"--on {given}: it must be a {'date' if window.dated else 'day number'}, like the window.")
        times.append(schema.day_number(moment) - window.origin)
        if (not slides and times[-1] <= 0) or not cases(times[-1]):
            raise InputError(f"--on {given}: the window would have no case by then.")
    return sorted(set(times))


def _row(window: schema.WindowTable, observed: Network, time: float, days: float, ours: Any) -> dict[str, Any]:
    known = time + days <= max(window.days, observed.detected[-1])
    truth = len(observed.between(time, time + days)) if known else math.nan
    flat, ours = scores.flat_baseline(observed.detected, time, days), np.array(ours or [math.nan] * len(LEVEL_NAMES))
    wide = scores.wide_baseline(observed.detected, time, days)
    return {
        "last_day": str(window.moment(time)) if window.dated else window.moment(time),
        "observed": truth,
        **dict(zip(LEVEL_NAMES, ours)),
        **{f"flat_{name}": value for name, value in zip(LEVEL_NAMES, flat)},
        "score": scores.log_score(ours, truth),
        "flat_score": scores.log_score(flat, truth),
        **{f"wide_{name}": value for name, value in zip(LEVEL_NAMES, wide)},
        "wide_score": scores.log_score(wide, truth),
    }


@takes_cluster_options
def backtest(
    config: loading.ConfigSource,
    *,
    days: float | None = None,
    forecasts: int = 4,
    on: Sequence[Any] = (),
    out: PathLike | None = None,
    cases: Any = None,
    contacts: Any = None,
    overrides: loading.Overrides = None,
    **options: Unpack[ClusterOptions],
) -> Backtest:
    """Forecast `days` of cases from each of the last days `on`; by default, from `forecasts` of them, `days` apart.

    Each is one whole fit on one worker. `out` is a folder for the fits, the table and the plot.
    """
    loaded = loading.load(config, with_slurm_flags(overrides, options), cases, contacts)
    cluster, out = Cluster(options, loaded.slurm), out if out is None else local_path(out)
    if out is not None:
        refuse_unless_ours(out / "backtest.csv", rb"\Alast_day,observed,")
    window, network = resolve.window_of(loaded), linelist.read(loaded).trusted(loaded.window).network
    observed = resolve.in_window_time(network, window)
    study = resolve.study_of(loaded, observed)
    days = study.window.ahead or math.ceil(window.days / 6) if days is None else days
    check_horizon(window, days)
    if not 1 <= forecasts <= 1000 or not study.priors:
        raise InputError("A backtest needs from 1 to 1,000 forecasts, and a parameter with a prior.")
    slides = bool(observed.detected[0] <= 0)
    times = _times(window, observed, days, forecasts, on if isinstance(on, list | tuple) else [on], slides)

    from tracefit.pipeline.validation.backtest import fit_and_forecast, task_argument

    calls = []
    for time in times:
        then = _ending_at(loaded, time, slides)
        seen = resolve.in_window_time(network, resolve.window_of(then))
        fit = resolve.settle(then, seen)
        calls.append((task_argument(fit.study, fit.sampler, fit.config.seed, seen, days),))
    found = run_all(cluster, fit_and_forecast, calls, "dates", out)
    if not any(found):
        raise TracefitError("No fit completed a generation. Raise abc.max_simulations, or widen the priors.")
    if failed := found.count(None):
        warn("loose-match", f"{failed} fits completed no generation, and are not scored.")
    table = pd.DataFrame([_row(window, observed, time, days, ours) for time, ours in zip(times, found)])
    result = Backtest(table, days, observed.detected, window)
    if out is not None:
        result.save(out)
    return result
