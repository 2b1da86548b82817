"""What `fit` and `resume` share: open the run, start the cluster, sample, and say how it ended."""

import importlib.metadata
import logging
import platform
import shlex
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tracefit.config import resolve, schema
from tracefit.errors import InputError, TracefitError
from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.sampler.generation import Outcome
from tracefit.pipeline.storage import store
from tracefit.pipeline.storage.journal import RunWriter
from tracefit.pipeline.storage.snapshot import Snapshot
from tracefit.results.run import Run
from tracefit.sim.network import Network
from tracefit.version import __version__

from .cluster_options import Cluster
from .interrupts import Interrupts, catching_interrupts
from .progress import ProgressDisplay

if TYPE_CHECKING:
    pass

log = logging.getLogger("tracefit")

#: The settings that say only when to stop, and so may differ when a run is resumed.
BUDGETS = ("max_simulations", "max_generations", "max_time", "min_acceptance", "min_gain", "target_phi")
NUMERICAL = ("numpy", "scipy", "numba")


def _versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in (*NUMERICAL, "dask", "zarr")}
    return {"tracefit": __version__, "python": platform.python_version(), **libraries}


def _function_names(**functions: Any) -> dict[str, str]:
    return {role: getattr(f, "__name__", type(f).__name__) for role, f in functions.items() if f is not None}


def _changed_keys(old: Any, new: Any, path: str = "") -> list[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        keys = sorted(old.keys() | new.keys())
        return [name for key in keys for name in _changed_keys(old.get(key), new.get(key), f"{path}{key}.")]
    return [path[:-1]] if old != new and path[:-1].removeprefix("abc.") not in BUDGETS else []


def require_same(found: Snapshot, config: schema.Config, observed: Network, own: dict[str, Any]) -> None:
    root, manifest = found.root, found.manifest
    if manifest["own"] != _function_names(**own):
        wanted = ", ".join(f"{role}={name}" for role, name in manifest["own"].items()) or "no functions"
        raise InputError(f"{root} was fitted with {wanted}. Code is never stored: pass the same to tracefit.resume.")
    changed = _changed_keys(manifest["config"], resolve.stored(config))
    stored = found.observed()
    if not all(np.array_equal(getattr(stored, a), getattr(observed, a)) for a in ("detected", "labels", "links")):
        changed.append("the data")
    if changed:
        raise InputError(
            f"{root} cannot be resumed, because these have changed since it began: {', '.join(changed)}. "
            f"Fit to a new --out instead. A run may change only {', '.join(f'abc.{key}' for key in BUDGETS)}."
        )


def _reopen(root: Path, config: schema.Config, study: Study) -> RunWriter:
    manifest = store.read_manifest(root)
    now = _versions()
    if drift := [
        f"{n} {manifest['versions'][n]}" for n in ("tracefit", *NUMERICAL) if manifest["versions"][n] != now[n]
    ]:
        log.warning(
            f"The run began with {', '.join(drift)}. It stays valid, but may not match an unbroken run exactly."
        )
    journal = RunWriter(store.Writer(root), list(study.priors))
    try:
        for part in journal.recover({"config": resolve.stored(config)}):
            log.warning(f"{part} is damaged; recomputing from the last sound commit.")
    except BaseException:
        journal.close()
        raise
    return journal


def _sample(
    journal: RunWriter, problem: Any, config: schema.Config, client: Any, local: bool, show: bool, stop: Interrupts
) -> str | None:
    from tracefit.pipeline import coordinator
    from tracefit.pipeline.cluster.dispatch import Dispatcher

    settings, deadline = resolve.sampler_settings(config), time.monotonic() + (config.abc.max_time or np.inf)
    with ExitStack() as stack:
        dispatcher = stack.enter_context(closing(Dispatcher(client, elastic=not local)))
        watch = stack.enter_context(ProgressDisplay(settings.particles)) if show else None
        return coordinator.run(
            problem,
            settings,
            config.seed,
            dispatcher,
            journal,
            lambda: stop.requested or time.monotonic() > deadline,
            watch,
        )


def _tell(journal: RunWriter, reason: str | None, config: schema.Config, command: str) -> None:
    tallies = [generation.tally for generation in journal.history] + ([journal.open] if journal.open else [])
    counts = sum((tally.counts for tally in tallies), np.zeros(len(Outcome), int))
    if counts[Outcome.EVENT_CAP]:
        log.warning(
            f"{counts[Outcome.EVENT_CAP]:,} simulations passed abc.max_events = {config.abc.max_events:,} "
            "and were rejected, which rules out the largest epidemics."
        )
    if counts[Outcome.UNDEFINED]:
        log.warning(f"{counts[Outcome.UNDEFINED]:,} simulations had an undefined distance and were rejected.")
    if reason is None:
        log.warning(f"Paused at the time limit (max_time). To carry on: {command}")
    elif journal.history:
        log.info(f"Stopped: {reason}. The posterior is generation {len(journal.history)}.")
        for key in (key for key in ("max_simulations", "max_generations") if key in reason):
            log.info(f"To go further: {command} --set abc.{key}=...")
    else:
        log.warning(
            f"Stopped with no posterior: {reason}. Raise that budget with `{command} --set ...`, "
            "or start again with a looser threshold."
        )


def carry_on(
    root: Path,
    config: schema.Config,
    observed: Network,
    left_out: dict[str, int] | None,
    own: dict[str, Any],
    cluster: Cluster,
    progress: bool,
) -> Run:
    """Create the run if `left_out` is given, or else reopen it; then sample until it finishes or is stopped."""
    study = resolve.study_of(config, observed, own["simulator"] is not None)
    if not study.priors:
        raise InputError("Every parameter is fixed, so there is nothing to fit. Give one a prior, or use `simulate`.")
    about = {"config": resolve.stored(config), "versions": _versions(), "own": _function_names(**own)}
    command = shlex.join(["tracefit", "resume", str(root), *cluster.flags()])
    with catching_interrupts() as interrupts, ExitStack() as stack:
        # A scheduler that cannot be reached should leave no run behind.
        client = None if cluster.local else stack.enter_context(cluster.connect())
        try:
            if left_out is None:
                journal = _reopen(root, config, study)
            else:
                journal = RunWriter.create(root, about | {"left_out": left_out}, observed, list(study.priors))
            stack.callback(journal.close)

            from tracefit.pipeline import coordinator
            from tracefit.pipeline.epidemic.custom import OwnOutbreak
            from tracefit.pipeline.epidemic.outbreak import Outbreak, compile_kernels

            if reason := coordinator.finished(journal, resolve.sampler_settings(config)):
                journal.finish(reason)
            else:
                compile_kernels()
                matched = observed.between(0, study.window.days)
                problem = OwnOutbreak(study, matched, **own) if any(own.values()) else Outbreak(study, matched)
                interrupts.patient = True
                client = client or stack.enter_context(cluster.connect())
                reason = _sample(journal, problem, config, client, cluster.local, progress, interrupts)
            if reason is None and interrupts.requested:
                raise KeyboardInterrupt
        except KeyboardInterrupt:
            if root.exists():
                log.warning(f"Interrupted; the work so far is committed. To carry on: {command}")
            raise
        except TracefitError as error:
            if not isinstance(error, InputError) and root.exists():
                error.add_note(f"To carry on: {command}")
            raise
    _tell(journal, reason, config, command)
    return Run(root)
