"""The estimates that a few lines would give: from the cases whose infectees have had time to appear, and no model."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from tracefit.pipeline.curve.settings import Period

from .offspring import GRID
from .sample import LinkSample

#: Half the χ² that bounds a 90% profile interval.
DROP = 1.353


class Direct(NamedTuple):
    """An estimate with its 90% interval."""

    low: float
    value: float
    high: float

    def by(self, method: str) -> dict[str, Any]:
        """As a summary has it."""
        return {"q05": self.low, "q50": self.value, "q95": self.high, "method": method}


def _settled(sample: LinkSample, generation: Period) -> np.ndarray:
    """Whether each case's infectees have had time to appear. In a young outbreak, the older half of cases count."""
    wait = generation.then(sample.delay)
    return sample.times <= max(-(wait.mean + 2.3 * wait.sd), float(np.median(sample.times)))


def profile_likelihood(counts: np.ndarray, k: np.ndarray) -> np.ndarray:
    """The log likelihood of each `k` of a negative binomial with the counts' own mean, less a constant."""
    (values, often), mean = np.unique(counts, return_counts=True), counts.mean()
    likelihood = (often * special.gammaln(k[:, None] + values)).sum(axis=1)
    return likelihood - len(counts) * (special.gammaln(k) + k * np.log1p(mean / k) + mean * np.log(k + mean))


def dispersion(sample: LinkSample, generation: Period) -> Direct | None:
    """The maximum-likelihood k of a negative binomial with one mean, for the earlier cases' infectees."""
    counts = sample.offspring[_settled(sample, generation)]
    if not counts.any():
        return None
    k = np.geomspace(GRID[0], GRID[-1], 400)
    likelihood = profile_likelihood(counts, k)
    near = k[likelihood >= likelihood.max() - DROP]
    return Direct(float(near[0]), float(k[likelihood.argmax()]), float(near[-1]))


def serial_interval(sample: LinkSample, generation: Period) -> Direct | None:
    """The mean gap from the earlier cases to their infectees."""
    gaps = sample.gaps[_settled(sample, generation)[sample.infectors]]
    if len(gaps) < 2:
        return None
    mean, margin = float(gaps.mean()), float(special.stdtrit(len(gaps) - 1, 0.95) * gaps.std(ddof=1) / len(gaps) ** 0.5)
    return Direct(mean - margin, mean, mean + margin)
