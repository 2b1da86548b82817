"""Small problems and functions that workers must be able to import."""

import os
import time

import networkx as nx
import numpy as np

from tracefit.pipeline.sampler.priors import Prior
from tracefit.pipeline.sampler.problem import Problem, Scored, SeededGenerator
from tracefit.sim.network import UNKNOWN, Network

STANDARD = {"x": Prior("normal", 0.0, 1.0)}


def noisy_distance(values, rng):
    return abs(values["x"] + 0.3 * rng.standard_normal() - 0.5)


def slow_distance(values, rng):
    time.sleep(0.004)
    return noisy_distance(values, rng)


def deadly_distance(values, rng):
    if values["x"] > 2.0:
        os._exit(1)
    return noisy_distance(values, rng)


def quick():
    return Scored(STANDARD, noisy_distance)


class Hidden(Problem):
    """Each parameter is seen once with noise, among summaries that say nothing; the distance says nothing either."""

    NOISE = 0.4

    def __init__(self, data):
        self.priors = {f"x{i}": Prior("normal", 0.0, 1.0) for i in range(len(data))}
        self.observed_summaries = np.concatenate([data, np.zeros(15)]).astype(np.float32)
        self._generator = SeededGenerator()

    def simulate(self, parameters, seed, ceiling):
        summaries = self._generator(seed).standard_normal(len(self.observed_summaries))
        summaries[: len(parameters)] = list(parameters.values()) + self.NOISE * summaries[: len(parameters)]
        return summaries.astype(np.float32)

    def summarise(self, simulated):
        return simulated

    def distance(self, simulated, threshold):
        return 0.0, [0.0]


def poisson_cases(parameters, days, rng):
    """In either form that a simulator may give; mostly in the quicker."""
    detected = np.sort(rng.uniform(0, days, rng.poisson(parameters["mean"])))
    if rng.random() < 0.95:
        return Network(detected, np.full((len(detected), 4), UNKNOWN, np.int8), np.zeros((0, 2), np.int32))
    graph = nx.Graph()
    graph.add_nodes_from((case, {"detected": time}) for case, time in enumerate(detected))
    return graph


def count_distance(simulated, observed):
    return abs(len(simulated) - len(observed)) if len(simulated) % 7 else float("nan")
