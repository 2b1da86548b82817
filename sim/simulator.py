"""Parameters and a seed in, an epidemic out."""

import sys
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from . import events, world
from .model import MAX_EVENTS, Model
from .network import Network


class Epidemic(NamedTuple):
    """One simulated history. If a limit cut it short, it holds what happened until then."""

    network: Network
    infection_times: np.ndarray  # ascending; the initial infectives have time 0
    contacts: int
    ending: int  # events.COMPLETE, TOO_MANY_EVENTS or TOO_MANY_CASES

    def infected_by(self, times: np.ndarray | float) -> np.ndarray:
        return self.infection_times.searchsorted(times, side="right")

    def undetected_at(self, times: np.ndarray | float) -> np.ndarray:
        return self.infected_by(times) - self.network.detected.searchsorted(times, side="right")


class Simulator:
    """Simulates one model many times in the same memory. Use one for each thread."""

    def __init__(self, model: Model, max_events: int = MAX_EVENTS) -> None:
        self.model = model
        self.max_events = max_events
        self._table_values: dict[str, float] = {}
        self._tables = model.tables({})
        self._allocate(4096)

    def _allocate(self, capacity: int) -> None:
        self._capacity = capacity
        kinds = len(self._tables.share)
        self._world = world.allocate(capacity, self.model.population, kinds, self.model.max_degree)

    def __call__(
        self, parameters: Mapping[str, float], days: float, seed: int, max_cases: int = sys.maxsize
    ) -> Epidemic:
        """The epidemic over (0, days]. It stops as soon as more than `max_cases` are detected."""
        table_values = {name: value for name, value in parameters.items() if "." in name}
        if table_values != self._table_values:
            self._table_values, self._tables = table_values, self.model.tables(table_values)
        rates = self.model.rates(parameters)
        limits = events.Limits(self.model.undetected_at_start, self.max_events, max_cases)
        while True:
            w = self._world
            ending = events.run_epidemic(w, rates, self._tables, limits, float(days), seed)
            if ending != events.OUT_OF_ROOM:
                break
            self._allocate(4 * self._capacity)  # the same seed repeats the history, with more room
        detected, labels, links = events.observe(w.people, w.ends, w.cases, w.tally)
        network, tally = Network(detected, labels, links, self.model.groups), w.tally[0]
        return Epidemic(network, w.infection_times[: tally["infections"]].copy(), int(tally["contacts"]), ending)
