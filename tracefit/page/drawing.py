"""Networks side by side, each with its clusters packed in rows from the largest down."""

import math
from collections.abc import Mapping

import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tracefit.sim.network import MODE, Network

from .images import BLUE, GREY, INK, ORANGE, WIDTH, styled

MOST_DRAWN = 1200


def _cluster(graph: nx.Graph) -> np.ndarray:
    """Positions within [-1, 1]², in the order of the graph's nodes."""
    if len(graph) <= 2:
        return np.array([[-0.5, 0.0], [0.5, 0.0]]) if len(graph) == 2 else np.zeros((1, 2))
    places = nx.kamada_kawai_layout(graph) if len(graph) <= 300 else nx.spring_layout(graph, seed=0)
    return np.array([places[node] for node in graph])


def _positions(size: int, links: np.ndarray) -> np.ndarray:
    graph = nx.empty_graph(size)
    graph.add_edges_from(links.tolist())
    clusters = sorted(nx.connected_components(graph), key=len, reverse=True)
    sides = [1.7 * math.sqrt(len(cluster) - 0.7) for cluster in clusters]
    width = 1.15 * math.sqrt(sum(side * side for side in sides))
    positions, x, top, row = np.zeros((size, 2)), 0.0, 0.0, 0.0
    for cluster, side in zip(clusters, sides):
        if x + side > width:
            x, top, row = 0.0, top - row, 0.0
        part = graph.subgraph(cluster)
        positions[list(part)] = 0.42 * side * _cluster(part) + (x + side / 2, top - side / 2)
        x, row = x + side, max(row, side)
    return positions


@styled
def networks(titled: Mapping[str, Network], by_mode: bool) -> Figure:
    figure = Figure((WIDTH, 5.2))
    for at, (title, network) in enumerate(titled.items(), 1):
        size = min(len(network), MOST_DRAWN)
        links = network.links[network.links[:, 1] < size]
        positions, axes = _positions(size, links), figure.add_subplot(1, len(titled), at)
        colours = np.array([BLUE, ORANGE, GREY])[network.labels[:size, MODE]] if by_mode else BLUE
        axes.add_collection(LineCollection(positions[links].tolist(), colors=INK, lw=0.5, alpha=0.45, rasterized=True))
        axes.scatter(positions[:, 0], positions[:, 1], s=min(28, 4000 / max(size, 1)), c=colours, lw=0, zorder=2)
        cut = f" (the first {size:,} are drawn)" * (size < len(network))
        axes.set(title=f"{title}: {len(network):,} cases, {len(network.links):,} links{cut}", aspect="equal")
        axes.set_anchor("N")
        axes.set_axis_off()
    if by_mode:
        modes = {"spontaneous": BLUE, "traced": ORANGE, "mode unknown": GREY}
        dots = [Line2D([], [], marker="o", ls="", color=colour) for colour in modes.values()]
        figure.legend(dots, list(modes), loc="outside lower center", ncols=3)
    return figure
