"""φ between two graphs, and Φ between two growing graphs."""

import math
from typing import NamedTuple

import numpy as np

from . import objective
from .anneal import EFFORT, ROUGH_EFFORT, anneal
from .graph import Graph, GrowingGraph, MatchSettings
from .start import by_degree, first_matching, label_orders

#: A bound rejects only if it clears the threshold by this much, so that rounding cannot decide.
MARGIN = 1e-9


class Assignment(NamedTuple):
    phi: float
    structure: float
    label: float
    pairs: np.ndarray  # [pair, 2]: a vertex of the first graph, and its match in the second


class Comparison:
    """Two graphs, ready to be bounded, scored or matched. Which of them comes first makes no difference."""

    def __init__(self, a: Graph, b: Graph, settings: MatchSettings) -> None:
        self.settings = settings
        self.flipped = _precedence(a) > _precedence(b)
        self.small, self.large = (b, a) if self.flipped else (a, b)
        self.pair = None
        if self.small.size:
            numbers = float(settings.nu), float(settings.xi), settings.rough
            self.pair = objective.prepare(*self.small, *self.large, *numbers)

    def lower_bound(self) -> float:
        return self.best().phi if self.pair is None else objective.lower_bound(self.pair)

    def best(self) -> Assignment:
        if self.pair is None:
            structure = float(self.large.size > 0)
            return Assignment((1.0 - self.settings.nu) * structure, structure, 0.0, np.zeros((0, 2), int))
        if self.settings.solver == "qcv":
            from . import qcv

            return self._match(qcv.solve(self.pair))
        orders = label_orders(self.pair)
        effort = self.settings.moves or (ROUGH_EFFORT if self.settings.rough else EFFORT)
        hubs = by_degree(self.pair.small), by_degree(self.pair.large)
        found = self._match(anneal(self.pair, orders, hubs, first_matching(self.pair, orders, hubs), effort))
        if found.structure > 0.0 and (image := self._isomorphism(self.pair)) is not None:
            return min(found, self._match(anneal(self.pair, orders, hubs, image, effort)), key=lambda match: match.phi)
        return found

    def score(self, pairs: np.ndarray) -> Assignment:
        """φ for given pairs, which must take in every vertex of the smaller graph."""
        ours, theirs = pairs.T[::-1] if self.flipped else pairs.T
        unmatched = np.setdiff1d(np.arange(self.large.size), theirs)
        return self._match(np.concatenate([theirs[ours.argsort()], unmatched]).astype(np.int32))

    def _match(self, image: np.ndarray) -> Assignment:
        assert self.pair is not None
        pairs = np.empty((self.small.size, 2), int)
        pairs[:, int(self.flipped)] = np.arange(self.small.size)
        pairs[:, int(not self.flipped)] = image[: self.small.size]
        phi, structure, label = objective.score(self.pair, image)
        return Assignment(phi, structure, label, pairs)

    def _isomorphism(self, pair: objective.Pair) -> np.ndarray | None:
        """A search by swaps can miss a perfect match, so graphs that may have one are asked directly."""
        small, large = self.small, self.large
        if (small.size, len(small.edges)) != (large.size, len(large.edges)):
            return None
        if not np.array_equal(np.sort(np.diff(pair.small.starts)), np.sort(np.diff(pair.large.starts))):
            return None
        from .symmetry import isomorphism

        image = isomorphism(small, large)
        if image is None:
            image = isomorphism(*(Graph(graph.labels[:, :0], graph.edges) for graph in (small, large)))
        return image


def _precedence(graph: Graph) -> tuple[int, int, bytes, bytes]:
    return graph.size, len(graph.edges), graph.labels.tobytes(), graph.edges.tobytes()


def match(a: Graph, b: Graph, settings: MatchSettings) -> Assignment:
    return Comparison(a, b, settings).best()


def weighted_mean(phis: list[float], omega: float) -> float:
    """Φ, from φ at each epoch."""
    weights = [1.0]
    while len(weights) < len(phis):
        weights.append(weights[-1] * (1.0 - omega))
    return math.fsum([weight * phi for weight, phi in zip(weights, reversed(phis))]) / math.fsum(weights)


def growing_distance(
    a: GrowingGraph, b: GrowingGraph, settings: MatchSettings, threshold: float = math.inf
) -> tuple[float, list[float]] | None:
    """Φ and each epoch's φ; or None as soon as Φ is proven to be at least `threshold`.

    Every epoch holds a lower bound on its φ. Heaviest epoch first, these are replaced by better bounds,
    and then by φ itself. The first is -ν√n, since ⟨C, P⟩ ≤ √n·‖C‖.
    """
    phis = [-settings.nu * math.sqrt(max(sizes)) for sizes in zip(a.sizes, b.sizes)]
    comparisons = {}

    def lost() -> bool:
        return threshold < math.inf and weighted_mean(phis, settings.omega) >= threshold + MARGIN

    for epoch in reversed(range(len(phis))):
        comparisons[epoch] = Comparison(a.graph.first(a.sizes[epoch]), b.graph.first(b.sizes[epoch]), settings)
        phis[epoch] = comparisons[epoch].lower_bound()
        if lost():
            return None
    for epoch, comparison in comparisons.items():
        if lost():
            return None
        phis[epoch] = comparison.best().phi
    return weighted_mean(phis, settings.omega), phis
