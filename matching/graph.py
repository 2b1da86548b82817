"""Labelled graphs, and the settings of the distance between them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np


class Graph(NamedTuple):
    """Undirected and simple."""

    labels: np.ndarray  # [vertex, column] float64; NaN is a blank
    edges: np.ndarray  # [edge, 2] int32; each pair once

    @property
    def size(self) -> int:
        return len(self.labels)

    def first(self, count: int) -> "Graph":
        """The graph among the first `count` vertices."""
        if count == self.size:
            return self
        return Graph(self.labels[:count], self.edges[(self.edges[:, 0] < count) & (self.edges[:, 1] < count)])

    def reordered(self, order: np.ndarray) -> "Graph":
        """The same graph with vertex `order[i]` renamed `i`, and its edges sorted."""
        edges = np.sort(np.argsort(order)[self.edges], axis=1).astype(np.int32)
        return Graph(self.labels[order], edges[np.lexsort(edges.T[::-1])])


class GrowingGraph(NamedTuple):
    """A graph whose vertices are in order of arrival, and how many had arrived at each epoch."""

    graph: Graph
    sizes: list[int]


@dataclass(frozen=True)
class MatchSettings:
    nu: float = 0.2  # ν: the weight of labels against structure
    omega: float = 0.5  # ω: each epoch weighs 1 - ω times the next
    xi: float = 0.0  # ξ: what the smaller adjacency matrix is padded with
    solver: Literal["fast", "qcv"] = "fast"
    rough: bool = False  # `fast` makes an eighth of its moves
    moves: int | None = None  # for each vertex, in place of those
