"""Filling the kernels' cache before any worker needs it, on several cores.

numba compiles one function at a time in a process, so each group of kernels gets a process of its own.
"""

import gc
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from tracefit.kernel_cache import folder_for
from tracefit.system.processes import helper, usable_cores

log = logging.getLogger("tracefit")


def _simulator() -> None:
    from tracefit.sim.model import Model
    from tracefit.sim.parameters import REQUIRED
    from tracefit.sim.simulator import Simulator

    Simulator(Model(20)).run(dict.fromkeys(REQUIRED, 1.0), 1.0, 0)


def _observation() -> None:
    from tracefit.sim import observation, world

    w = world.allocate(1, 1, 1, 1, 0)
    observation.cases(w.people, w.courses, w.cases, w.state)
    observation.traits(w.courses, w.cases, w.state)
    observation.links(w.people, w.courses, w.ends, w.members, w.state)


def _matching() -> None:
    from tracefit.matching.distance import Comparison
    from tracefit.matching.graph import Graph, MatchSettings

    a, b = (Graph(np.zeros((size, 1)), np.zeros((0, 2), np.int32)) for size in (1, 2))
    comparison = Comparison(a, b, MatchSettings())
    comparison.lower_bound(), comparison.best()


def _one_case() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return np.ones(1), np.zeros((1, 4), np.int8), np.zeros((0, 2), np.int32)


def _summaries() -> None:
    from tracefit.pipeline.epidemic.summaries import whole_window

    whole_window.summarise(whole_window.Design(1.0, 0.0, 1.0, 0, np.zeros(0)), *_one_case())


def _recent() -> None:
    from tracefit.pipeline.epidemic.summaries import ascertainment, recent
    from tracefit.sim.network import Network

    detected, labels, links = _one_case()
    recent.summarise(np.ones(5), detected, labels, detected, np.zeros(1, np.int8), links)
    ascertainment.summarise(Network(detected, labels, links))


def _algebra() -> None:
    from tracefit.pipeline.sampler import algebra

    algebra.solve(algebra.gram(np.ones((1, 1))), algebra.log(np.ones(1))[None])


def _proposals() -> None:
    from tracefit.pipeline.sampler import proposal

    proposal._draw(0, 0, 1, 1)
    proposal._log_mixture(np.ones((2, 2)), np.ones((2, 2)), np.zeros(2))


#: Each group's folder in the cache, about how long it takes beside the others, and a call of all its kernels.
GROUPS: dict[str, tuple[str, float, Callable[[], None]]] = {
    "simulator": ("sim", 10, _simulator),
    "matching": ("matching", 6, _matching),
    "summaries": ("pipeline", 2.5, _summaries),
    "recent": ("pipeline", 2.6, _recent),
    "observation": ("sim", 1.2, _observation),
    "algebra": ("pipeline", 1, _algebra),
    "proposals": ("pipeline", 0.7, _proposals),
}


def _mark(group: str) -> Path | None:
    folder = folder_for(f"tracefit.{GROUPS[group][0]}")
    return folder and folder / f"{group}.done"


def compile_here(*groups: str) -> None:
    collecting = gc.isenabled()
    gc.disable()  # the compiler makes millions of objects, and searching them for garbage takes a tenth of its time
    try:
        for group in groups:
            GROUPS[group][2]()
            with suppress(OSError):
                if mark := _mark(group):
                    mark.touch()
    finally:
        if collecting:
            gc.enable()


def compile_kernels(looks_back: bool = True) -> None:
    """Those in `recent` only for a fit that `looks_back`. Any kernel that is missed compiles on first use."""
    wanted = [group for group in GROUPS if looks_back or group != "recent"]
    if not (missing := [group for group in wanted if (mark := _mark(group)) and not mark.exists()]):
        return
    log.info("Compiling the kernels, which is done once for each kind of processor.")
    shares: list[list[str]] = [[] for _ in range(min(usable_cores(), len(missing)))]
    for group in missing:
        min(shares, key=lambda share: sum(GROUPS[name][1] for name in share)).append(group)
    others = [helper(__name__, "compile_here", *share) for share in shares[1:]]
    try:
        compile_here(*shares[0])
        for process in others:
            process.wait()
    finally:
        for process in others:
            process.kill()
            process.wait()
