"""The span of time that is modelled, and how a network is seen through it.

Times are days since the window's start, and the window is (0, days]. With calendar dates, a case counts as
detected at the end of its day, so the first day's cases have time 1.
"""

from dataclasses import dataclass, replace

import numpy as np

from tracefit.matching.graph import Graph, GrowingGraph
from tracefit.matching.symmetry import canonical_order
from tracefit.sim.network import GROUP, UNKNOWN, Network


@dataclass(frozen=True)
class Window:
    days: float
    epochs: int
    whole_days: bool = False

    @property
    def epoch_ends(self) -> list[float]:
        return [self.days * i / self.epochs for i in range(1, self.epochs)] + [self.days]

    def as_recorded(self, network: Network) -> Network:
        """A simulated network, with times as precise as the data's."""
        return replace(network, detected=np.ceil(network.detected)) if self.whole_days else network

    def growing(self, network: Network, known: np.ndarray) -> GrowingGraph:
        sizes = network.detected.searchsorted(self.epoch_ends, side="right").tolist()
        return GrowingGraph(labelled(network, known, -float(self.whole_days)), sizes)


def known_labels(network: Network) -> np.ndarray:
    """For each label, whether any case has it."""
    return (network.labels != UNKNOWN).any(axis=0)


def labelled(network: Network, known: np.ndarray, time_shift: float = 0.0) -> Graph:
    """The graph that φ compares: the `known` labels, a column for each group, and last the time."""
    codes = np.where(network.labels == UNKNOWN, np.nan, network.labels)
    columns = [codes[:, :GROUP][:, known[:GROUP]]]
    if known[GROUP]:
        group = codes[:, GROUP, None]
        columns.append(np.where(np.isnan(group), np.nan, group == np.arange(len(network.groups))))
    labels = np.column_stack([*columns, network.detected + time_shift])
    return Graph(np.ascontiguousarray(labels), np.require(network.links, np.int32, ["C", "W"]))


def in_canonical_order(network: Network) -> tuple[Network, np.ndarray]:
    """The cases by time, with ties in an order that the order of rows has no say in; and that order."""
    graph = labelled(network, known_labels(network))
    order = canonical_order(graph)
    order = order[network.detected[order].argsort(kind="stable")]
    return Network(network.detected[order], network.labels[order], graph.reordered(order).edges, network.groups), order
