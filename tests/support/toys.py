"""Small problems and functions that workers must be able to import."""

import os
import time

import networkx as nx
import numpy as np

from tracefit.pipeline.sampler.priors import Prior
from tracefit.pipeline.sampler.problem import Problem, Scored, SeededGenerator
from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import Network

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


def twice_deadly_distance(folder, values, rng):
    """The first death comes in a batch, and so the second comes when a proposal is run alone."""
    if (deaths := len(list(folder.iterdir()))) < 2:
        (folder / str(deaths)).touch()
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


class Anchored(Problem):
    """Three normal parameters, seen through correlated sums with noise. The first two summaries are anchors."""

    SUMS = np.array([[1, 0.5, 0], [0.7, 0, 0.7], [0, 1, 0], [0.5, -0.5, 0.3], *[[0, 0, 0]] * 8])
    NOISE, anchors = 0.5, 2

    def __init__(self, aimed):
        self.priors = {f"x{i}": Prior("normal", 0.0, 1.0) for i in range(3)}
        self.observed_summaries = (self.SUMS @ [1.2, -0.8, 0.5]).astype(np.float32)
        self._generator = SeededGenerator()
        if aimed:
            self.emphasis, self.anchor_emphasis = (4.0,), (1.1, 0.7)

    def posterior(self):
        covariance = np.linalg.inv(np.eye(3) + self.SUMS.T @ self.SUMS / self.NOISE**2)
        return covariance @ self.SUMS.T @ self.observed_summaries / self.NOISE**2, covariance.diagonal()

    def simulate(self, parameters, seed, ceiling):
        x, noise = np.array(list(parameters.values())), self._generator(seed).standard_normal(len(self.SUMS) + 3)
        return (self.SUMS @ x + self.NOISE * noise[3:]).astype(np.float32), np.exp(3 + x[:2] + noise[:2] / 2), noise[2]

    def summarise(self, simulated):
        return simulated[0]

    def hidden(self, simulated):
        return tuple(simulated[1][: 1 + len(self.emphasis)])

    def distance(self, simulated, threshold):
        phi = float(np.abs(simulated[0][:4] - self.observed_summaries[:4]).mean() + abs(simulated[2]))
        return phi, [phi]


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
