"""The network on a time axis, with inferred links set apart, and the cases to follow up marked by their ranks."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tracefit.config import schema
from tracefit.sim.network import Network

from .images import BLUE, GREEN, INK, ORANGE, WIDTH, styled
from .situation import along, time_axis

MOST_DRAWN, HEIGHT = 600, 4.4
#: Where a rank may stand, in points from its case, the nearest first.
OFFSETS = sorted(itertools.product((11, 26, -11, 41, -26), (0, 11, -11, 22, -22)), key=lambda at: np.hypot(*at))


def _rows(network: Network) -> np.ndarray:
    """A case hangs from its earliest link, and stands level with the middle of those that hang from it.

    Clusters go down in order of their first cases. Cases with no link get NaN.
    """
    size, cluster = len(network), network.clusters()
    parent, leaves = np.arange(size), np.zeros(size)
    np.minimum.at(parent, network.links[:, 1], network.links[:, 0])
    same_day = parent[(parent != np.arange(size)) & (network.detected[parent] == network.detected)]
    own_row = np.isin(np.arange(size), same_day)  # or they could hide each other
    for case in reversed(range(size)):
        leaves[case] = max(leaves[case] + own_row[case], 1)
        leaves[parent[case]] += leaves[case] * (parent[case] != case)
    top, free, gap = np.full(size, np.nan), np.zeros(size), max(1, size / 150)
    linked, below = np.unique(network.links), 0.0
    for _, cases in itertools.groupby(sorted(linked.tolist(), key=cluster.__getitem__), cluster.__getitem__):
        for case in cases:
            if parent[case] == case:
                top[case], below = below, below + leaves[case]
            else:
                top[case] = free[parent[case]]
                free[parent[case]] += leaves[case]
            free[case] = top[case] + own_row[case]
        below += gap
    return top + np.where(own_row, 1, leaves) / 2


def _stacked(times: np.ndarray, span: float) -> np.ndarray:
    """Each case's height among those at about its time, from 0 to 1."""
    column = np.floor(times / max(span / 120, 1e-9))
    height = np.arange(len(times)) - column.searchsorted(column)
    return height / max(height.max(initial=0), 3)


def _label(axes: Axes, places: np.ndarray, ranks: list[int], width: float) -> None:
    spans = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)
    points = places / spans * 72 * np.array([width, HEIGHT - 0.9])  # roughly, before the layout is known
    taken = points.tolist()
    for place, point, rank in zip(places, points, ranks):
        clear = (at for at in OFFSETS if (np.abs(point + at - taken) > (10.5, 8.5)).any(axis=1).all())
        offset = next(clear, OFFSETS[0])
        taken.append((point + offset).tolist())
        leader = {"arrowstyle": "-", "color": ORANGE, "lw": 0.6, "shrinkA": 0, "shrinkB": 2}
        leader["visible"] = np.hypot(*offset) > 12
        box = {"boxstyle": "round,pad=0.08", "color": "white", "alpha": 0.85, "lw": 0}
        look = {"ha": "center", "va": "center", "color": "#a84a06", "weight": "bold", "size": 9, "bbox": box}
        axes.annotate(str(rank), place, offset, textcoords="offset points", arrowprops=leader, **look)  # type: ignore[arg-type]


@styled
def timeline(
    observed: Network,
    window: schema.WindowTable,
    marked: list[int],
    inferred: tuple[np.ndarray, np.ndarray],
    width: float,
) -> Figure:
    """`marked` are places in `observed`, in order of rank. Earlier cases are drawn for half a window, or if marked.

    `inferred` are further links, and the chance of each.
    """
    known = observed.between(-np.inf, window.days)
    since = max(-window.days / 2, known.detected[-MOST_DRAWN - 1] if len(known) > MOST_DRAWN else -np.inf)
    network = known.between(min(since, known.detected[marked].min(initial=np.inf) - 1e-6), window.days)
    first, chosen = network.detected[0] - window.dated, np.array(marked, int) - (len(known) - len(network))
    guessed = inferred[0] - (len(known) - len(network))
    guessed, chances = guessed[guessed[:, 0] >= 0], inferred[1][guessed[:, 0] >= 0]
    span, rows = max(window.days - first, 1e-3), _rows(network.changed(links=np.vstack([network.links, guessed])))
    lone = np.isnan(rows)
    strip = 1.0 if lone.all() else min(0.25, 0.03 * lone.sum())
    heights = 1 - (1 - 1.2 * strip) * rows / (np.nanmax(rows, initial=0) + 0.5)
    heights[lone] = strip * _stacked(network.detected[lone], span)
    places = np.column_stack([along(window, network.detected - window.dated / 2), heights])

    figure = Figure((width, HEIGHT))
    axes, alpha = figure.add_subplot(), 0.45 if len(network.links) < 400 else 0.2
    axes.add_collection(
        LineCollection(
            places[network.links].tolist(),
            colors=INK,
            lw=0.6,
            alpha=alpha,
            label="recorded" if len(network.links) else "",
        )
    )
    for some, label, weight, dashes in (
        (chances >= 0.5, "inferred, likely", 1.1, (3, 1.5)),
        (chances < 0.5, "inferred, possible", 0.7, (1, 2.5)),
    ):
        if some.any():
            axes.add_collection(
                LineCollection(
                    places[guessed[some]].tolist(), colors=GREEN, label=label, lw=weight, linestyles=[(0, dashes)]
                )
            )
    x, y = places.T
    axes.scatter(x, y, s=np.clip(250 * width / len(network), 5, 22), c=BLUE, lw=0, zorder=2, label="case")
    if marked:
        axes.scatter(
            x[chosen], y[chosen], s=42, c=ORANGE, edgecolors="white", lw=0.7, zorder=3, label="to follow up, by rank"
        )
    if lone.any() and not lone.all():
        axes.axhspan(-0.04, 1.1 * strip, color=INK, alpha=0.05, lw=0, label="no link here")
    drawn = f"The latest {len(network):,} of {len(known):,}" if len(network) < len(known) else f"All {len(known):,}"
    axes.set(title=f"{drawn} cases, and their links", yticks=[], ylim=(-0.04, 1.04))
    axes.spines.left.set_visible(False)
    time_axis(axes, window, first - span / 50, window.days + 0.4 * span / width)
    _label(axes, places[chosen], list(range(1, len(marked) + 1)), width)
    figure.legend(
        loc="outside lower center",
        ncols=6 if width == WIDTH else 2,
        handletextpad=0.3,
        columnspacing=1,
        handlelength=1.6,
    )
    return figure
