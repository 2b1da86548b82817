"""How much an epidemic spreads, how evenly, and how fast."""

import numpy as np
from scipy import special

from tracefit.pipeline.links.direct import profile_likelihood
from tracefit.sim.infections import Infections, Pace
from tracefit.sim.world import NOBODY

from .following import Followed

#: A mean at one time is over the nearest tenth of the contacts or infections, or this many if that is more.
NEAREST = 60
#: The effective number of infections at which a link between infectiousness and being found early is half believed.
HALF_BELIEVED = 20
DISPERSIONS = np.geomspace(0.01, 100, 81)
#: A cohort spans a generation, or as much more as gives it this many infections.
COHORT = 30


def _mean_near(counts: np.ndarray, totals: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Of things in order, which come `counts` at a time and add up to `totals`: the mean about each of `places`."""
    count, total = np.append(0.0, counts.cumsum()), np.append(0.0, totals.cumsum())
    width = min(max(NEAREST, count[-1] / 10), count[-1])
    first = np.clip(places - width / 2, 0, count[-1] - width)
    return (np.interp(first + width, count, total) - np.interp(first, count, total)) / width


def susceptibility(pace: Pace, times: np.ndarray) -> np.ndarray:
    """The share of contacts that could infect. Immunity lowers it, and so does meeting the same people again."""
    if not pace.contacts.any():
        return np.ones(len(times))
    so_far = np.interp(times - pace.first, np.arange(len(pace.contacts) + 1), np.append(0.0, pace.contacts.cumsum()))
    return _mean_near(pace.contacts, pace.susceptible_contacts, so_far)


def days_at_large(infections: Infections, until: float) -> np.ndarray:
    """Infectious days, in which one in isolation counts for the share of contacts that is kept."""
    last = np.minimum(infections.recovers, until)
    infectious = np.maximum(last - infections.infectious, 0.0)
    free = np.clip(infections.confined - infections.infectious, 0.0, infectious)
    return infections.activity * (free + (1.0 - infections.isolation) * (infectious - free))


def _mean_at_large(followed: Followed, times: np.ndarray) -> np.ndarray:
    """Of those who turned infectious about each time."""
    infections = followed.infections
    count = int(infections.infected.searchsorted(followed.end, side="right"))
    if not count:
        return np.full(len(times), np.nan)
    order = infections.infectious[:count].argsort(kind="stable")
    days, infectiousness = days_at_large(infections, infections.until)[order], infections.infectiousness[order]
    at_large = _mean_near(np.ones(count), days, infections.infectious[order].searchsorted(times))
    if days.any() and (squares := (infectiousness * infectiousness).sum()):
        # Those who infect many are traced sooner, from their infectees.
        size = infectiousness.sum() ** 2 / squares
        ratio = (infectiousness * days).sum() / (infectiousness.sum() * days.mean())
        at_large *= 1.0 + (ratio - 1.0) * size / (size + HALF_BELIEVED)
    return at_large


def infection_rates(followed: Followed, times: np.ndarray) -> np.ndarray:
    """The infections a day by someone at large. A steered epidemic's own rate is noisy, so its draw's R gives them."""
    if followed.reproduction is not None:
        return followed.reproduction(times) / np.maximum(_mean_at_large(followed, times), 1e-3)
    return followed.infections.pace.just_before(times) * susceptibility(followed.infections.pace, times)


def reproduction_numbers(followed: Followed, times: np.ndarray) -> np.ndarray:
    """The mean number that one infection would cause if contacts, immunity and control stayed as at each time."""
    if followed.reproduction is not None:
        return followed.reproduction(times)
    return infection_rates(followed, times) * _mean_at_large(followed, times)


def _of_the_window(followed: Followed) -> np.ndarray:
    """Whether each infection is; and a last False, for NOBODY."""
    infected = followed.infections.infected
    return np.append((infected >= 0) & (infected <= followed.end), False)


def offspring(followed: Followed) -> np.ndarray:
    """How many each infection of the window causes in all."""
    infector, ours = followed.infections.infector, _of_the_window(followed)
    return np.bincount(infector[infector != NOBODY], minlength=len(ours))[ours]


def cohorts(followed: Followed) -> list[np.ndarray]:
    """The `offspring` of those who turned infectious at about one time, and so at about one R.

    The latest are left out if there are enough without them, for they spread after the window.
    """
    found, ours = followed.infections, _of_the_window(followed)[:-1]
    counts, began = offspring(followed), found.infectious[ours]
    if not counts.any():
        return [counts]
    caused = np.flatnonzero(np.append(ours, False)[found.infector])
    generation = np.mean(found.infected[caused] - found.infected[found.infector[caused]])
    order = began.argsort(kind="stable")
    settled = int(began[order].searchsorted(followed.end - generation))
    order = order[:settled] if settled >= COHORT and counts[order[:settled]].any() else order
    cuts = [0]
    while (cut := max(cuts[-1] + COHORT, began[order].searchsorted(began[order[cuts[-1]]] + generation))) <= len(
        order
    ) - COHORT:
        cuts.append(int(cut))
    return np.split(counts[order], cuts[1:])


def dispersion(*cohorts: np.ndarray) -> float:
    """The negative binomial's k, by maximum likelihood (Lloyd-Smith et al., 2005), within `DISPERSIONS`.

    Each cohort's counts have a mean of their own.
    """
    if not any(counts.any() for counts in cohorts):
        return np.nan
    k, likelihood = DISPERSIONS, np.sum([profile_likelihood(counts, DISPERSIONS) for counts in cohorts], axis=0)
    best = int(likelihood.argmax())
    if best in (0, len(k) - 1):
        return float(k[best])
    before, at, after = likelihood[best - 1 : best + 2]  # the top of the parabola through these
    return float(k[best] * (k[1] / k[0]) ** (0.5 * (before - after) / (before - 2 * at + after)))


def drawn_dispersion(followed: Followed) -> float:
    """A draw of the k behind its `cohorts`. Their own best k would leave out its sampling error."""
    groups = cohorts(followed)
    if not any(counts.any() for counts in groups):
        return np.nan
    logs = np.log(DISPERSIONS)
    mass = special.softmax(
        np.sum([profile_likelihood(counts, DISPERSIONS) for counts in groups], axis=0) - logs / 2
    )  # flat in 1/√k
    level = np.random.default_rng([followed.seed, 1]).random()
    return float(np.exp(np.interp(level, mass.cumsum() - mass / 2, logs)))


def share_causing(counts: np.ndarray, part: float) -> float:
    """The least share of infections that cause this part of all spread."""
    if not counts.any():
        return np.nan
    caused = np.append(0, np.sort(counts[counts > 0])[::-1].cumsum())
    return float(np.interp(part * caused[-1], caused, np.arange(len(caused))) / len(counts))


def share_causing_at(k: np.ndarray, mean: np.ndarray, part: float) -> np.ndarray:
    """`share_causing` for negative binomials (Endo et al., 2020)."""
    mean = np.maximum(mean, 1e-3)
    chance = k / (k + mean)
    # The infector of a random infectee has one more than a negative binomial with k + 1.
    last = np.ceil(special.nbdtrik(1 - part, k + 1, chance).clip(0) - 1e-9) + 1
    caused_by_more = 1 - special.betainc(k + 1, last, chance)
    return 1 - special.betainc(k, last + 1, chance) + (part - caused_by_more) * mean / last


def serial_interval(followed: Followed) -> float:
    """Forward from the window's infections, so that growth does not shorten it."""
    onset, infector = followed.infections.onset, followed.infections.infector
    infectees = np.flatnonzero(_of_the_window(followed)[infector])
    return float((onset[infectees] - onset[infector[infectees]]).mean()) if len(infectees) else np.nan


def steady_serial_interval(followed: Followed) -> float:
    """As it would be at a steady R: from when the window's infections were at large, not from whom they infected."""
    found, ours = followed.infections, _of_the_window(followed)[:-1]
    if found.keep_partner or np.isinf(found.recovers[ours]).all():
        return serial_interval(followed)  # a day at large is then worth less the later it comes
    began, onset = found.infectious[ours], found.onset[ours]
    last = np.maximum(np.minimum(found.recovers[ours], found.until), began)
    confined = np.clip(found.confined[ours], began, last)
    days = np.array([confined - began, (1 - found.isolation) * (last - confined)]) * found.activity[ours]
    if not days.any():
        return np.nan
    middles = np.array([began + confined, confined + last]) / 2
    return float(np.average(middles - onset, weights=days) + np.mean(onset - found.infected[ours]))
