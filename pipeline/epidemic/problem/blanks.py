"""Simulated cases lose their labels at random, as often as the data's lack them, so that a blank says nothing."""

from collections.abc import Sequence

import numpy as np

from tracefit.sim.network import UNKNOWN, Network

from ..window import Window


def _share(blank: np.ndarray) -> float:
    return float(blank.sum() / max(len(blank), 1))


class Blanks:
    def __init__(self, observed: Network, window: Window, labels: Sequence[int]) -> None:
        """Only `labels`, onset and imported are blanked."""
        shares = {label: _share(observed.labels[:, label] == UNKNOWN) for label in labels}
        self._labels = {label: share for label, share in shares.items() if share}
        self._imported = None if observed.imported is None else _share(observed.imported == UNKNOWN)
        # The latest cases' onsets are often not in yet, so they have a share of their own.
        self._lately, self._onset = window.days - window.ahead, None
        if observed.onset is not None:
            blank, late = np.isnan(observed.onset), observed.detected > self._lately
            self._onset = [_share(blank[part] if part.any() else blank) for part in (~late, late)]

    def __bool__(self) -> bool:
        return bool(self._labels or self._onset or self._imported is not None)

    def __call__(self, network: Network, generator: np.random.Generator) -> Network:
        """It has an onset or imported column if and only if the data do."""
        labels, size, onset, imported = network.labels.copy(), len(network), None, None
        for label, share in self._labels.items():
            labels[generator.random(size) < share, label] = UNKNOWN
        if self._onset is not None:
            onset = network.onset.copy() if network.onset is not None else np.full(size, np.nan)
            draws, early = generator.random(size), network.detected.searchsorted(self._lately, side="right")
            onset[:early][draws[:early] < self._onset[0]] = np.nan
            onset[early:][draws[early:] < self._onset[1]] = np.nan
        if self._imported is not None:
            imported = network.imported.copy() if network.imported is not None else np.zeros(size, np.int8)
            if self._imported:
                imported[generator.random(size) < self._imported] = UNKNOWN
        return Network(network.detected, labels, network.links, network.groups, onset, imported, network.infector)
