"""Equally weighted draws from the curve's posterior, as a run stores them."""

from typing import NamedTuple

import numpy as np

from .settings import Period


class Curve(NamedTuple):
    """Draws of the infections and R in each step of time. It counts only infections that are or will be reported.

    Step i is from `edges[i]` to the next edge, in days since the window's start. The last step ends with the window.
    """

    edges: np.ndarray
    reproduction: np.ndarray  # [draw, step]
    reported: np.ndarray  # [draw, step]: local infections that are in the file
    unreported: np.ndarray  # [draw, step]: local infections that are not in it yet
    imported: np.ndarray  # [draw, step]: imported infections, in the file or not
    imported_pending: np.ndarray  # [draw, step]: imported infections that are not in it yet
    share_reported_by_infection_day: np.ndarray  # [draw, step]: of the step's infections, the share expected in it
    periods: np.ndarray  # [draw, GENERATION … DELAY, mean and sd]
    import_spread: np.ndarray  # [draw]: how much an import spreads, beside a local infection
    import_rate: np.ndarray  # [draw]: imports a day, at the window's end
    share_reported_by_case_day: np.ndarray  # [draw, days before the end]: of that day's cases, the share in the file
    reporting_lags: np.ndarray  # [days after the end % its length]: the days that the rhythm holds reports back
    backlog_days: np.ndarray  # one number: the days' worth of reports in a backlog that has not cleared

    @property
    def step(self) -> float:
        return float(self.edges[1] - self.edges[0])

    def mean_period(self, which: int) -> Period:
        """GENERATION, INCUBATION or DELAY, over all the draws."""
        return Period(*self.periods[:, which].mean(axis=0, dtype=float).tolist())

    def steps_at(self, times: np.ndarray) -> np.ndarray:
        """The step that each time lies in, or ends."""
        return np.clip(self.edges.searchsorted(times) - 1, 0, len(self.edges) - 2)

    def reproduction_at(self, times: np.ndarray) -> np.ndarray:
        """R, as [draw, time], on the day that ends at each time."""
        return self.reproduction[:, self.steps_at(times)].astype(float)


GENERATION, INCUBATION, DELAY = range(3)
