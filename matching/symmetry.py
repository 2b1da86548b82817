"""Orders of vertices that do not depend on how they were numbered, and isomorphisms.

Both rest on colour refinement: a vertex's colour is hashed with its neighbours' until no class splits.
A breadth-first walk that takes neighbours by colour is then canonical for forests, and nearly always for
other labelled graphs.
"""

import numpy as np
from scipy.sparse import coo_array, csgraph

from .graph import Graph

MAX_ROUNDS = 64
MAX_GUESSES = 200


def _hash(words: np.ndarray) -> np.ndarray:
    words = (words + np.uint64(0x9E3779B97F4A7C15)) * np.uint64(0xD6E8FEB86659FD93)
    words = (words ^ (words >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return words ^ (words >> np.uint64(32))


def _refine(graph: Graph, colours: np.ndarray) -> np.ndarray:
    classes = 0
    for _ in range(MAX_ROUNDS):
        hashed = _hash(colours)
        colours = _hash(hashed)
        np.add.at(colours, graph.edges.ravel(), hashed[graph.edges[:, ::-1].ravel()])
        before, classes = classes, len(np.unique(colours))
        if classes == before:
            break
    return colours


def _label_colours(graph: Graph) -> np.ndarray:
    colours = np.zeros(graph.size, np.uint64)
    for column in graph.labels.T:
        colours = _hash(colours) + np.unique(column, return_inverse=True)[1].astype(np.uint64)
    return _refine(graph, colours)


def _walk(graph: Graph, colours: np.ndarray) -> np.ndarray:
    n, by_colour = graph.size, colours.argsort(kind="stable")
    edges = graph.reordered(by_colour).edges
    component = csgraph.connected_components(coo_array((np.ones(len(edges)), tuple(edges.T)), (n, n)))[1]
    roots = np.unique(component, return_index=True)[1]
    arcs = np.concatenate([edges, edges[:, ::-1], np.column_stack([np.full(len(roots), n), roots])])
    forest = coo_array((np.ones(len(arcs)), tuple(arcs.T.astype(np.int32))), (n + 1, n + 1)).tocsr()
    forest.sort_indices()
    return by_colour[csgraph.breadth_first_order(forest, n, return_predecessors=False)[1:]]


def canonical_order(graph: Graph) -> np.ndarray:
    """The vertices in an order that, ties apart, follows from labels and structure alone."""
    return _walk(graph, _label_colours(graph)) if graph.size else np.zeros(0, int)


def _singled_out(graph: Graph, colours: np.ndarray, vertex: int) -> np.ndarray:
    return _refine(graph, colours + (np.arange(graph.size) == vertex).astype(np.uint64))


def isomorphism(a: Graph, b: Graph) -> np.ndarray | None:
    """Images in `b` for `a`'s vertices that keep every edge and the labels' ranks, if a short search finds any.

    Where the two walks disagree, one tied vertex is paired by trial, and the colours are refined again.
    """
    ours, theirs = _label_colours(a), _label_colours(b)
    wanted, guesses = np.sort(b.edges.astype(np.int64), axis=1) @ [b.size, 1], 0
    while np.array_equal(np.sort(ours), np.sort(theirs)):
        image = np.empty(a.size, np.int32)
        image[_walk(a, ours)] = _walk(b, theirs)
        broken = a.edges[~np.isin(np.sort(image[a.edges], axis=1) @ [b.size, 1], wanted)].ravel()
        if not len(broken):
            return image
        _, classes, sizes = np.unique(ours, return_inverse=True, return_counts=True)
        tied = broken[sizes[classes[broken]] > 1]
        if not len(tied):
            return None
        candidates, base = np.flatnonzero(theirs == ours[tied[0]]), theirs
        ours = _singled_out(a, ours, tied[0])
        for candidate in candidates:
            guesses += 1
            if guesses > MAX_GUESSES:
                return None
            theirs = _singled_out(b, base, int(candidate))
            if np.array_equal(np.sort(ours), np.sort(theirs)):
                break
    return None
