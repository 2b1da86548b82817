"""How well two cases' dates suit an infection from one to the other."""

import numpy as np

from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import Network

from ..assumptions import SerialGaps, Sources
from ..curve.settings import Period
from .intervals import Gaps, rough_gaps, scaled_density

#: Gaps are tabulated in steps, of which an sd has this many.
STEPS_AN_SD = 10


class GapModel:
    """The density of the gap from an infector's onset to its infectee's. It is wider for each onset that is guessed.

    Its methods take positions of cases, as arrays that broadcast against each other.
    """

    def __init__(self, cases: Network, serial_interval: Period) -> None:
        self.times, delays = cases.onsets_or_guesses(), cases.detected - cases.column("onset")
        has_onsets = not np.isnan(delays).all()
        self._guessed = (np.isnan(delays) & has_onsets).astype(np.int32)
        guess_sd = np.subtract(*np.nanquantile(delays, (0.84, 0.16))) / 2 if has_onsets else 0.0
        self.gaps = self._fitted(cases, serial_interval, guess_sd)
        mean, sd, skewed = self.gaps
        self.span = tuple(mean + sds * np.hypot(sd, guess_sd) for sds in Sources.window)
        step = sd / STEPS_AN_SD
        self._ticks = np.rint((self.times - self.times.min(initial=0)) / step).astype(np.int32)
        self._ends = int(np.floor(self.span[0] / step)) - 1, int(np.ceil(self.span[1] / step)) + 1
        self.days = step * np.arange(self._ends[0], self._ends[1] + 1)
        sds = np.hypot(sd, guess_sd * np.sqrt(np.arange(3)))[:, None]
        core = scaled_density((self.days - mean) / sds, skewed) / sds
        strays = np.exp(-np.abs(self.days - mean) / (1.5 * sds)) / (3 * sds)
        #: These are by `entry`.
        self.density = ((1 - Sources.stray_share) * core + Sources.stray_share * strays).ravel()
        self.scores = np.clip((self.days - mean) / sds, -3, 3).ravel()
        self.share_below = (core.cumsum(axis=1) / core.sum(axis=1, keepdims=True)).ravel()
        self.inside = np.tile((self.days > self.days[0]) & (self.days < self.days[-1]), 3)

    def _fitted(self, cases: Network, assumed: Period, guess_sd: float) -> Gaps:
        infectees = np.flatnonzero(cases.infector != UNKNOWN) if cases.infector is not None else np.zeros(0, int)
        if cases.infector is None or not len(infectees):
            return Gaps(assumed.mean, max(assumed.sd, assumed.mean / 8))
        gaps = self.times[infectees] - self.times[cases.infector[infectees]]
        rough = rough_gaps(gaps, assumed, Sources.preset_gaps)
        guesses = np.mean(self._guessed[infectees] + self._guessed[cases.infector[infectees]])
        scores = (gaps - rough.mean) / rough.sd
        skewed = max(SerialGaps.skews[:-1], key=lambda one: np.log(scaled_density(scores, one) + 1e-3).sum())
        return Gaps(rough.mean, np.sqrt(max(rough.sd**2 - guesses * guess_sd**2, rough.sd**2 / 3)), skewed)

    def entry(self, infector: np.ndarray, infectee: np.ndarray) -> np.ndarray:
        """A pair's place in the tables. Gaps beyond the `span` share its ends, which are not `inside`."""
        found = np.clip(self._ticks[infectee] - self._ticks[infector], *self._ends) - self._ends[0]
        return (
            found + len(self.days) * (self._guessed[infector] + self._guessed[infectee])
            if self._guessed.any()
            else found
        )

    def _summed(self, amounts: np.ndarray, way: int) -> np.ndarray:
        kernel = (self.density * self.inside)[: len(self.days)][::way]
        totals = np.convolve(np.bincount(self._ticks, amounts), kernel)
        at = self._ticks - (self._ends[0] if way == 1 else -self._ends[1])
        summed = np.where((at >= 0) & (at < len(totals)), totals[at.clip(0, len(totals) - 1)], 0.0)
        own = self.entry(*[np.zeros(1, int)] * 2) % len(self.days)
        return np.maximum(summed - amounts * (self.density * self.inside)[own], 0.0)

    def pressure(self) -> np.ndarray:
        """For each case, the density summed over all others as its infectors."""
        return self._summed(np.ones(len(self.times)), 1)

    def expected_infectees(self, linked: np.ndarray) -> np.ndarray:
        """Each case's share of the `linked` cases, if their infectors were drawn by dates alone."""
        return self._summed(linked / (self.pressure() + 1e-3 / self.gaps.sd), -1)
