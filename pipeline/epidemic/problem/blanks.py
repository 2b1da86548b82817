"""Simulated cases lose their cells at random, as often as the data's lack them, so that a blank says nothing."""

from collections.abc import Sequence

import numpy as np

from tracefit.sim.columns import COLUMNS, OPTIONAL, UNKNOWN
from tracefit.sim.network import Network

from ..window import Window


def _share(blank: np.ndarray) -> float:
    return float(blank.sum() / max(len(blank), 1))


class Blanks:
    def __init__(self, observed: Network, window: Window, labels: Sequence[int]) -> None:
        """Of the labels, only these are blanked."""
        shares = {label: _share(observed.labels[:, label] == UNKNOWN) for label in labels}
        self._labels = {label: share for label, share in shares.items() if share}
        # The latest cases' dates are often not in yet, so they have a share of their own.
        self._lately = window.days - window.ahead
        late = observed.detected > self._lately
        self._shares: dict[str, list[float]] = {}  # of the earlier cases, and of the latest
        for name in (name for name in OPTIONAL if name in observed.known_columns() and COLUMNS[name].simulated):
            blank, dated = COLUMNS[name].is_blank(observed.column(name)), COLUMNS[name].kind == "date"
            self._shares[name] = [_share(blank[part] if dated and part.any() else blank) for part in (~late, late)]

    def __bool__(self) -> bool:
        return bool(self._labels or self._shares)

    def __call__(self, network: Network, generator: np.random.Generator) -> Network:
        """The result has an optional column that is simulated if and only if the data do."""
        labels, size = network.labels.copy(), len(network)
        for label, share in self._labels.items():
            labels[generator.random(size) < share, label] = UNKNOWN
        columns: dict[str, np.ndarray | None] = dict.fromkeys(OPTIONAL)
        for name, (earlier, latest) in self._shares.items():
            column, cells = COLUMNS[name], getattr(network, name)
            if cells is None:  # a flag that the model never raises is off
                cells = column.blanks(size) if column.kind == "date" else np.zeros(size, np.int8)
            columns[name] = cells = cells.copy()
            if column.kind == "date" or earlier:
                shares = np.where(network.detected > self._lately, latest, earlier)
                cells[generator.random(size) < shares] = column.blank
        return network.changed(labels=labels, **columns)
