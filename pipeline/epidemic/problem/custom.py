"""A user's own simulator or distance, in place of ours."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tracefit.sim.columns import COLUMNS, LABELS, UNKNOWN
from tracefit.sim.network import Network

from ..study import Study
from ..window import in_canonical_order
from .outbreak import Outbreak, Simulated

#: (parameters, days, rng) → a networkx graph of the cases, with `detected` in days since the start.
OwnSimulator = Callable[[dict[str, float], float, np.random.Generator], Any]
#: (simulated, observed) → a number; NaN rejects the simulation.
OwnDistance = Callable[[Network, Network], float]


def _network(graph: Any, groups: tuple[str, ...]) -> Network:
    """The nodes that have a `detected` time. Any others are not cases."""
    if not hasattr(graph, "nodes"):
        raise TypeError(f"the simulator must return a networkx graph or a Network, not {type(graph).__name__}")
    cases = {node: cells for node, cells in graph.nodes(data=True) if cells.get("detected") is not None}
    place, words = (
        {node: case for case, node in enumerate(cases)},
        {name: COLUMNS[name].words or groups for name in LABELS},
    )
    codes = {label: {None: UNKNOWN} | {word: code for code, word in enumerate(words[label])} for label in LABELS}
    try:
        labels = [[codes[label][cells.get(label)] for label in LABELS] for cells in cases.values()]
    except KeyError as error:
        raise ValueError(f"the simulator gave the label {error}; the words are {words}") from None
    pairs = {tuple(sorted((place[a], place[b]))) for a, b in graph.edges() if a in place and b in place and a != b}
    network = Network(
        np.array([cells["detected"] for cells in cases.values()], float),
        np.array(labels, np.int8).reshape(-1, len(LABELS)),
        np.array(sorted(pairs), np.int32).reshape(-1, 2),
        groups,
    )
    return in_canonical_order(network)[0]


class OwnOutbreak(Outbreak):
    def __init__(
        self,
        study: Study,
        observed: Network,
        summary_names: Sequence[str] | None,
        simulator: OwnSimulator | None,
        distance: OwnDistance | None,
    ) -> None:
        super().__init__(study, observed, summary_names)
        self._own_simulator, self._own_distance = simulator, distance

    def simulate(self, parameters: dict[str, float], seed: int, ceiling: float) -> Any:
        if self._own_simulator is None:
            return super().simulate(parameters, seed, ceiling)
        window, groups = self.study.window, self.study.model.groups
        found = self._own_simulator({**self.study.fixed, **parameters}, window.days, self._generator(seed))
        network = replace(found, groups=groups) if isinstance(found, Network) else _network(found, groups)
        return self.as_simulated(network.between(0, window.days), seed)

    def distance(self, simulated: Simulated, threshold: float) -> tuple[float, list[float]] | None:
        if self._own_distance is None:
            return super().distance(simulated, threshold)
        network = simulated.network
        if self.study.window.whole_days and len(network):  # the data have no order within a day
            network = in_canonical_order(network)[0]
        found = self._own_distance(network, self.observed)
        found = math.nan if found is None else float(found)
        return found, [found]
