"""A survey of the population, which counts infections whether or not they were found."""

import math
from bisect import bisect_left
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from tracefit.pipeline.assumptions import Wording
from tracefit.sim.model import Model


class Survey(NamedTuple):
    time: float
    tested: int
    positive: int
    population: int  # that those tested were drawn from at random, and that the outbreak is in
    sensitivity: float = 1.0
    specificity: float = 1.0
    positive_days: tuple[float, float] = (0.0, math.inf)  # after infection, in which the test can show it

    def chance(self, model: Model, infection_times: np.ndarray, cases: int) -> float:
        """That one test is positive, in a simulated epidemic that has so many cases by the window's end."""
        first, last = self.time - self.positive_days[1], self.time - self.positive_days[0]
        infected = float(np.diff(infection_times.searchsorted((first, last), side="right"))[0])
        if first < -model.warm_up:  # the cases from before the simulation stand for as many infections as its own
            infected += model.earlier_cases * len(infection_times) / max(cases, 1)
        share = min(infected / self.population, 1.0)
        return share * self.sensitivity + (1.0 - share) * (1.0 - self.specificity)

    def compared(self, chances: np.ndarray, weights: np.ndarray) -> dict[str, Any]:
        """The positive tests, beside those that epidemics with these `chances` would give. `met` if they agree."""

        def at_most(count: int) -> float:
            return float(weights @ special.bdtr(count, self.tested, chances) / weights.sum()) if count >= 0 else 0.0

        levels = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
        fitted = {key: bisect_left(range(self.tested), level, key=at_most) for key, level in levels.items()}
        low, high = Wording.survey_missed_beyond
        met = at_most(self.positive) > low and at_most(self.positive - 1) < high
        return {"tested": self.tested, "positive": self.positive, **fitted, "met": met}
