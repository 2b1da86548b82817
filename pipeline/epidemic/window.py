"""The span of time that is modelled, and how a network is seen through it.

Times are days since the window's start, and the window is (0, days]. With calendar dates, a case counts as
detected at the end of its day, so the first day's cases have time 1.
"""

from dataclasses import dataclass

import numpy as np

from tracefit.matching.graph import Graph, GrowingGraph
from tracefit.matching.symmetry import canonical_order
from tracefit.sim.columns import COLUMNS, DATES, FLAGS, LABELS, UNKNOWN
from tracefit.sim.network import Network

_NOT_COMPARED = {name for name, column in COLUMNS.items() if column.on_request}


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
        # Adding 0 turns -0 into 0.
        return network.with_times(lambda times: np.ceil(times) + 0.0) if self.whole_days else network

    def growing(self, network: Network, known: frozenset[str]) -> GrowingGraph:
        sizes = network.detected.searchsorted(self.epoch_ends, side="right").tolist()
        return GrowingGraph(labelled(network, known, -float(self.whole_days)), sizes)


def labelled(network: Network, known: frozenset[str], time_shift: float = 0.0) -> Graph:
    """The graph that φ compares: the `known` labels and flags, with a column for each group, and then the times."""
    columns, known = [], known - _NOT_COMPARED
    for name in (*LABELS, *FLAGS):
        if name in known:
            codes = network.column(name)[:, None]
            values = codes == np.arange(len(network.groups)) if name == "group" else codes
            columns.append(np.where(codes == UNKNOWN, np.nan, values))
    columns += [network.column(name) + time_shift for name in DATES if name in known]
    labels = np.column_stack([*columns, network.detected + time_shift])
    return Graph(np.ascontiguousarray(labels), np.require(network.links, np.int32, ["C", "W"]))


def in_canonical_order(network: Network) -> tuple[Network, np.ndarray]:
    """The cases by time, with ties in an order that the order of rows has no say in; and that order."""
    graph = labelled(network, network.known_columns())
    order = canonical_order(graph)
    order = order[network.detected[order].argsort(kind="stable")]
    return network.taken(order, graph.reordered(order).edges), order
