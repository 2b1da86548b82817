"""The chance that an outbreak is over, given the days that pass with no case.

The exact way to suppose silence is to keep only the futures that have no case. While an outbreak is active, few or none
are left. But chains of infection are nearly independent. So a chain with a case is struck out of its future, and the
future is down-weighted by a factor, the *leniency*, and not dropped. A leniency of 0 is the exact way, and it is raised
only as far as it takes to keep enough futures. A higher one lets silence count for less, so the date errs late.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tracefit.pipeline.assumptions import Ending
from tracefit.pipeline.sampler import weighted
from tracefit.sim.network import NOBODY, Network

from .answer import Followed

LENIENCIES = (1e-6, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 1.0)


def _of_this_outbreak(followed: Followed) -> np.ndarray:
    """Whether each infection belongs to this outbreak, and not to a new introduction that no case has shown."""
    found = followed.infections
    silent = silence(followed.network, followed.end)
    if not followed.afresh_after < silent < np.inf:
        return np.ones(len(found.infected), bool)
    root = np.where(found.infector == NOBODY, np.arange(len(found.infector)), found.infector)
    while (root[root] != root).any():
        root = root[root]
    return found.infected[root] <= followed.end - silent + followed.afresh_after


def is_over(followed: Followed) -> bool:
    """Whether nobody is latent or infectious. A known case counts until recovery, unless isolation is complete."""
    found = followed.infections
    return not ((found.infected <= followed.end) & (found.harmless > followed.end) & _of_this_outbreak(followed)).any()


def silence(network: Network, end: float) -> float:
    """The days from the last case to the window's end."""
    return float(end - network.between(-np.inf, end).detected.max(initial=-np.inf))


def as_recent(silences: np.ndarray, weights: np.ndarray, observed: float) -> np.ndarray:
    """Which particles have a case as recent as the data's last; or else the quarter of them that come nearest.

    A fit matches one late case only loosely, yet whether it is over hangs on that case.
    """
    return silences <= max(observed, weighted.quantiles(silences, weights, [Ending.nearest_share])[0])


class Chains(NamedTuple):
    """The chains of infection that go past the window. Times are days since its end."""

    first_report: np.ndarray  # [chain]: when it next has a case
    over: np.ndarray  # [chain]: when it ends
    followed: float  # how far they were simulated
    infections: int  # how many were simulated


def chains_of(followed: Followed, observed: float = np.inf) -> Chains:
    """An epidemic's chains. If it has been silent for longer than the `observed` days, they end that much later."""
    found, end = followed.infections, followed.end
    first_report, over = np.full(len(found.chain), np.inf), np.full(len(found.chain), -np.inf)
    ours = _of_this_outbreak(followed)
    np.minimum.at(first_report, found.chain[ours], np.where(found.reported > end, found.reported, np.inf)[ours])
    np.maximum.at(over, found.chain[ours], found.harmless[ours])
    if observed < (silent := silence(followed.network, end)) < np.inf:
        over += silent - observed
    lasting = (first_report < np.inf) | (over > end)
    return Chains(first_report[lasting] - end, over[lasting] - end, found.until - end, len(found.infected))


def chances_if_silent(futures: Sequence[Chains], weights: np.ndarray, days: np.ndarray) -> np.ndarray:
    """The chance that it is over on each of `days`, given no case until then. `futures` are rounds of the particles."""
    reported = np.array([np.sort(one.first_report).searchsorted(days, side="right") for one in futures])
    over = np.array([np.minimum(one.first_report, one.over).max(initial=0.0) for one in futures])[:, None] <= days
    chances, enough = np.full(len(days), np.nan), min(Ending.enough_particles, 0.5 / (weights * weights).sum())
    reported, shape = reported - reported.min(axis=0), (-1, len(weights), len(days))
    for leniency in LENIENCIES:
        kept = (leniency**reported).reshape(shape) * weights[:, None]
        by_particle = kept.sum(axis=0)
        total = by_particle.sum(axis=0)
        settled = np.isnan(chances) & (total * total >= enough * np.square(by_particle).sum(axis=0))
        chances[settled] = ((kept * over.reshape(shape)).sum(axis=(0, 1)) / total)[settled]
    return chances


def days_until_over(futures: Sequence[Chains], weights: np.ndarray, whole_days: bool) -> float | None:
    """The days of silence after which it is all but sure to be over, or None if that is further than the futures go."""
    reach = float(np.median([one.followed for one in futures]))
    step = np.ceil(reach / 300) if whole_days or reach > 30 else reach / 300
    days = np.arange(0.0, reach, step) if reach > 0 else np.zeros(1)
    sure = np.flatnonzero(chances_if_silent(futures, weights, days) >= Ending.sure)
    return float(days[sure[0]]) if len(sure) else None
