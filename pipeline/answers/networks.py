"""The paper's table: properties of the whole network, earlier cases included, in the data and in the fit."""

from itertools import chain
from typing import Any

import numpy as np

from tracefit.matching.distance import match
from tracefit.pipeline.epidemic.replay.epidemics import replay
from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.sampler import weighted
from tracefit.pipeline.sampler.generation import Particles, select
from tracefit.pipeline.workers import Workers, blocks
from tracefit.sim.network import Network


def _measured(study: Study, observed: Network, particles: Particles, matched: dict[float, bool]) -> list[list[Any]]:
    """For each particle and each time, its properties, with φ against the data if that time is `matched`."""
    window, earlier = study.window, observed.between(-np.inf, 0)
    known = observed.between(0, window.days).known_columns()
    data = {time: window.growing(observed.between(0, time), known).graph for time in matched}

    def properties(network: Network, time: float) -> dict[str, float]:
        found = earlier.followed_by(network).properties()
        if not matched[time]:
            return {**found}
        return {**found, "phi": match(data[time], window.growing(network, known).graph, study.matching).phi}

    epidemics = replay(study, particles, max(matched) - window.days)
    return [[properties(one.network.between(0, time), time) for time in matched] for one in epidemics]


def network_table(
    study: Study,
    observed: Network,
    particles: Particles,
    weights: np.ndarray,
    days: float,
    own_phi: bool,
    workers: Workers,
) -> list[dict[str, Any]]:
    """A row for each property at the window's end, and `days` later. With `own_phi`, the particles' φ is not ours."""
    end, last, rows = study.window.days, max(observed.detected[-1], study.window.days), []
    matched = {time: time <= last and (own_phi or time > end) for time in (end, end + days)}
    calls = [(study, observed, select(particles, some), matched) for some in blocks(len(weights), len(observed))]
    unknown = () if "mode" in observed.between(0, end).known_columns() else ("spontaneous", "traced")
    for time, fitted in zip(matched, zip(*chain(*workers(_measured, calls)))):
        data = observed.between(-np.inf, time).properties() if time <= last else {}
        columns = {name: np.array([row[name] for row in fitted], float) for name in fitted[0]}
        if time == end and not own_phi:
            columns["phi"] = particles.epoch_phi[:, -1]
        for name, values in columns.items():
            mean, sd = weighted.mean_and_sd(values, weights)
            count = None if name in unknown else data.get(name)
            rows.append({"time": time, "property": name, "observed": count, "mean": mean, "sd": sd})
    return rows
