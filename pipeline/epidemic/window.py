"""The span of time that is modelled, and how a network is seen through it.

Times are days since the window's start, and the window is (0, days]. With calendar dates, a case counts as
detected at the end of its day, so the first day's cases have time 1.
"""

from dataclasses import dataclass

import numpy as np

from tracefit.matching.graph import Graph, GrowingGraph
from tracefit.matching.symmetry import canonical_order
from tracefit.sim.network import GROUP, LABELS, UNKNOWN, Network

#: In `known_labels`, these follow the labels.
ONSET, IMPORTED = len(LABELS), len(LABELS) + 1


@dataclass(frozen=True)
class Window:
    days: float
    epochs: int
    whole_days: bool = False
    ahead: float = 0.0  # the days of forecast that the fit is aimed at; 0 aims it at the parameters alone

    @property
    def epoch_ends(self) -> list[float]:
        return [self.days * i / self.epochs for i in range(1, self.epochs)] + [self.days]

    def as_recorded(self, network: Network) -> Network:
        """A simulated network, with times as precise as the data's."""
        if not self.whole_days:
            return network
        onset = None if network.onset is None else np.ceil(network.onset) + 0.0  # adding 0 turns -0 into 0
        detected = np.ceil(network.detected) + 0.0
        return Network(detected, network.labels, network.links, network.groups, onset, network.imported)

    def growing(self, network: Network, known: np.ndarray) -> GrowingGraph:
        sizes = network.detected.searchsorted(self.epoch_ends, side="right").tolist()
        return GrowingGraph(labelled(network, known, -float(self.whole_days)), sizes)


def known_labels(network: Network) -> np.ndarray:
    """For each label, and then for onset and imported, whether any case has it."""
    return np.append((network.labels != UNKNOWN).any(axis=0), [network.onset is not None, network.imported is not None])


def labelled(network: Network, known: np.ndarray, time_shift: float = 0.0) -> Graph:
    """The graph that φ compares: the `known` labels, a column for each group, and last the time."""
    codes = np.where(network.labels == UNKNOWN, np.nan, network.labels)
    columns = [codes[:, :GROUP][:, known[:GROUP]]]
    if known[GROUP]:
        group = codes[:, GROUP, None]
        columns.append(np.where(np.isnan(group), np.nan, group == np.arange(len(network.groups))))
    blank = np.full(len(network), np.nan)
    if known[IMPORTED]:
        flags = network.imported
        columns.append(blank if flags is None else np.where(flags == UNKNOWN, np.nan, flags))
    if known[ONSET]:
        columns.append(blank if network.onset is None else network.onset + time_shift)
    labels = np.column_stack([*columns, network.detected + time_shift])
    return Graph(np.ascontiguousarray(labels), np.require(network.links, np.int32, ["C", "W"]))


def in_canonical_order(network: Network) -> tuple[Network, np.ndarray]:
    """The cases by time, with ties in an order that the order of rows has no say in; and that order."""
    graph = labelled(network, known_labels(network))
    order = canonical_order(graph)
    order = order[network.detected[order].argsort(kind="stable")]
    return network.taken(order, graph.reordered(order).edges), order
