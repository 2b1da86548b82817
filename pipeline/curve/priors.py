"""What the curve takes as given before the data. Each of these gives R under 1 a chance of a half, on any day."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

#: The share of cases that are imported is taken with this many local ones more, so that the first few say little.
FIRST_FEW = 20


class Volatility(NamedTuple):
    """log R is a Gaussian process about 0: a level, and a drift about that level."""

    level: float  # its sd
    drift: float  # likewise
    memory: float  # the generations over which the drift fades


class Choice(NamedTuple):
    """The settings that make one renewal model."""

    dispersion: float  # the negative binomial's, of a day's count
    burstiness: float  # a step's variance in infections, over its mean
    import_spread: float  # how much an import spreads, beside a local infection
    lateness: float  # multiplies the assumed delay, for cases that are dated by onset
    volatility: Volatility


STEADY, DRIFTING, VOLATILE = Volatility(0.4, 0.12, 4.0), Volatility(0.2, 0.6, 3.0), Volatility(0.05, 1.0, 1.0)


class CurvePrior(NamedTuple):
    """The curve's priors. The first five give a chance to each value of that part of a `Choice`.

    Source: `volatility` and `fed_level` were chosen on real outbreaks, by `benchmarks.real.control`; else judgement.
    """

    dispersion: Mapping[float, float] = {20.0: 0.3, 100.0: 0.3, 6.0: 0.25, 2.0: 0.15}
    burstiness: Mapping[float, float] = {3.0: 0.3, 1.2: 0.2, 8.0: 0.3, 24.0: 0.2}
    import_spread: Mapping[float, float] = {0.4: 0.4, 1.0: 0.3, 0.15: 0.3}
    lateness: Mapping[float, float] = {1.0: 0.5, 0.0: 0.1, 0.5: 0.15, 1.6: 0.25}
    volatility: Mapping[Volatility, float] = {DRIFTING: 0.3, STEADY: 0.4, VOLATILE: 0.3}
    #: An outbreak that feeds itself cannot last with R far from 1, but one that imports feed can. So the sd of the
    #: level grows by this much with the share of cases that are imported.
    fed_level: float = 1.3
    jump: float = 0.5  # the sd of log R's step at a dated change

    def level_from_imports(self, imported: float, local: float) -> float:
        return self.fed_level * imported / (imported + local + FIRST_FEW)

    def reproduction(self, imported: float, local: float, changes: int) -> tuple[np.ndarray, np.ndarray]:
        """The prior of R after so many dated `changes`, as values and their weights."""
        scores = special.ndtri((np.arange(500) + 0.5) / 500)
        more = self.level_from_imports(imported, local) ** 2 + changes * self.jump**2
        sds = np.sqrt([one.level**2 + one.drift**2 + more for one in self.volatility])
        return np.exp(np.outer(sds, scores).ravel()), np.repeat(list(self.volatility.values()), 500) / 500


PRIOR = CurvePrior()
#: The introductions in a generation that the file does not mark as imports. Source: judgement.
INTRODUCTIONS = 0.1


def drift_correlation(generations: np.ndarray, volatility: Volatility) -> np.ndarray:
    """Half of the drift is rough (Ornstein–Uhlenbeck), and half has momentum (Matérn 3/2)."""
    apart = generations / volatility.memory
    return (np.exp(-apart) + (1 + 2 * apart) * np.exp(-2 * apart)) / 2
