"""Whether linked cases are nearer in time than any two cases are. Links that a wrong column invents are not."""

from typing import NamedTuple

import numpy as np

#: This many cases stand for all of them.
MOST_CASES = 300
#: While any two cases are under this many days apart on average, linked ones cannot be much nearer.
FEW_DAYS = 5.0


class Nearness(NamedTuple):
    links: int
    ratio: float  # the mean gap along links, over that of any two cases
    difference: float  # between the two distributions of gaps: Kolmogorov's statistic, times the root of `links`
    usual: float = 0.0  # the mean gap of any two cases

    @property
    def is_near(self) -> bool:
        return self.links >= 5 and self.ratio < 0.7

    @property
    def is_random(self) -> bool:
        """In an outbreak of few generations, true links are no nearer, but their gaps are far more alike."""
        # 1.36 is the 5% point of Kolmogorov's statistic.
        return self.links >= 15 and self.usual >= FEW_DAYS and self.ratio > 0.8 and self.difference < 1.36


def nearness(pairs: np.ndarray, times: np.ndarray) -> Nearness:
    """`pairs` are places in `times`, which may have NaNs."""
    gaps = np.abs(np.diff(times[pairs[pairs[:, 0] != pairs[:, 1]]], axis=1))
    gaps, known = np.sort(gaps[~np.isnan(gaps)]), np.sort(times[~np.isnan(times)])
    if not len(gaps) or not np.ptp(known):
        return Nearness(0, 1.0, 0.0)
    some = known[:: len(known) // MOST_CASES + 1]
    usual = np.sort(np.abs(some[:, None] - some)[np.triu_indices(len(some), 1)])
    apart = gaps.searchsorted(usual, side="right") / len(gaps) - usual.searchsorted(usual, side="right") / len(usual)
    ratio, difference = gaps.mean() / max(usual.mean(), 1e-9), np.abs(apart).max() * len(gaps) ** 0.5
    return Nearness(len(gaps), float(ratio), float(difference), float(usual.mean()))
