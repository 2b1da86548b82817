"""Fit a model of your own on the same cluster, with the same resume.

    python examples/own_simulator.py [RUN]

The model is a branching process in which each case infects a Poisson number of others. The data are synthetic.
Interrupt it and run it again: it carries on.
"""

import sys

import networkx as nx
import numpy as np

import tracefit

CONFIG = {
    "seed": 1,
    "window": {"start": 0, "end": 40, "epochs": 2},
    "model": {"population": 100_000},
    "parameters": {
        "introductions": {"prior": "uniform", "low": 5, "high": 80, "integer": True},
        "offspring": {"prior": "uniform", "low": 0.1, "high": 1.1},
        "delay": 6,
    },
    "abc": {"particles": 150, "max_generations": 4},
}


def branching(parameters: dict[str, float], days: float, rng: np.random.Generator) -> nx.Graph:
    """Cases with their detection times, in days since the start. All randomness must come from `rng`."""
    graph = nx.Graph()
    waiting = [(None, time) for time in rng.uniform(0, days / 2, int(parameters["introductions"]))]
    while waiting:
        parent, time = waiting.pop()
        if time <= days:
            case = len(graph)
            graph.add_node(case, detected=time)
            if parent is not None:
                graph.add_edge(parent, case)
            delays = rng.exponential(parameters["delay"], rng.poisson(parameters["offspring"]))
            waiting += [(case, time + delay) for delay in delays]
    return graph


def size_distance(simulated: tracefit.Network, observed: tracefit.Network) -> float:
    """Takes the place of Φ. Leave `distance` out below to keep graph matching."""
    return abs(len(simulated) - len(observed)) + abs(len(simulated.links) - len(observed.links))


truth = {"introductions": 40, "offspring": 0.7, "delay": 6}
data = branching(truth, 40, np.random.default_rng(0))
out = sys.argv[1] if len(sys.argv) > 1 else "branching.zarr"
run = tracefit.fit(CONFIG, out, cases=data, simulator=branching, distance=size_distance, resume_existing=True)
print(tracefit.summary(run).to_pandas().assign(truth=truth).round(2))
