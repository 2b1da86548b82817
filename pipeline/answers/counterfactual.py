"""Infections averted in one simulated epidemic: how many more it would have infected with no tracing.

A second simulation with no tracing would soon diverge, and the difference would be mostly chance. So this keeps
the epidemic as it was, and draws the infections of the days that tracing took from its infectives. Those, untraced,
cause more by a branching process, and all of them use up susceptibles. The response keeps its date.
"""

import numpy as np
from scipy import special

from .answer import Followed
from .reproduction import days_at_large, infection_rates

STEPS_A_GENERATION, FEWEST_STEPS, MOST_STEPS = 8, 20, 1000


def _days_within(starts: np.ndarray, stops: np.ndarray, weights: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The weighted days that these spans have between each edge and the next. All but the first are evenly spaced."""
    lasting = stops > starts
    times = np.clip(np.concatenate([starts[lasting], stops[lasting]]), edges[0], edges[-1])
    slopes = np.concatenate([weights[lasting], -weights[lasting]])
    following = ((times - edges[1]) / (edges[2] - edges[1]) + 2).astype(int)  # the first edge after each
    slope, moment = (np.bincount(following, one, len(edges))[: len(edges)].cumsum() for one in (slopes, slopes * times))
    so_far = edges * slope - moment
    return np.maximum(np.diff(so_far), 0.0)


def _susceptible_share_left(followed: Followed) -> float:
    """The share of contacts that would still be with new partners, had tracing not parted people from infected ones."""
    found, keep = followed.infections, followed.infections.keep_partner
    if not (parted := found.parted > 0).any():
        return 1.0
    past = found.infected <= followed.end
    exposure = found.infectiousness * days_at_large(found, followed.end)
    contacts = found.pace.contacts.sum()
    rate = found.infectiousness * found.activity * contacts / max(exposure[past].sum(), 1e-9)
    further = (rate * found.parted_days)[parted] / found.parted[parted]  # contacts, had each partnership lasted
    wasted = keep + keep**2 * further * special.exprel(-(1 - keep) * further)
    return float(np.clip(1 - found.parted[parted] @ wasted / contacts, 0.1, 1.0))


def infections_averted(followed: Followed) -> float:
    """The infections that tracing averted, from the window's start to its end."""
    found, end = followed.infections, followed.end
    past = slice(int(found.infected.searchsorted(end, side="right")))
    infected, infectious, activity = found.infected[past], found.infectious[past], found.activity[past]
    recovers, forward, confined = found.recovers[past], found.comes_forward[past], found.confined[past]
    if not ((confined < forward) & (confined < end)).any():
        return 0.0
    untraced = np.maximum(np.minimum(recovers, forward), infectious)  # when each would stop being at large
    generation = np.mean((infectious + np.minimum(untraced, found.until)) / 2 - infected)
    steps = int(np.clip(STEPS_A_GENERATION * end / max(generation, 1e-9), FEWEST_STEPS, MOST_STEPS))
    edges = np.linspace(0.0, end, steps + 1)
    middles = edges[1:] - edges[1] / 2
    rate = infection_rates(followed, middles)
    weights = found.isolation * found.infectiousness[past] * activity
    spared = _days_within(np.maximum(confined, infectious), untraced, weights, edges)

    ages, shares = np.append(0.0, middles), activity / len(infected)
    profile = _days_within(infectious - infected, untraced - infected, found.isolation * shares, ages)
    profile += _days_within(infectious - infected, recovers - infected, (1 - found.isolation) * shares, ages)
    actual = np.diff(infected.searchsorted(edges, side="right"))
    susceptible = followed.population - infected.searchsorted(middles)
    # Known cases are not met, so the susceptibles' share is of the rest, and that differs too.
    unknown = followed.population - np.sort(found.reported[past]).searchsorted(middles)
    unknown_untraced = followed.population - np.sort(forward).searchsorted(middles)
    come_forward = np.sort(forward - infected).searchsorted(ages[:-1]) / len(infected)
    potential = found.infectiousness[past] * activity * (np.minimum(untraced, found.until) - infectious).clip(0)
    unevenness = float(max(potential.var() / max(potential.mean() ** 2, 1e-300), 1e-6))
    rng, total, susceptible_share = np.random.default_rng(followed.seed), 0.0, _susceptible_share_left(followed)
    extra, strength = np.zeros(steps), np.zeros(steps)  # by step: how many, and how many average infectives they are
    # Plain numbers, for numpy's own take several times as long one by one.
    by_step = zip(*(one.tolist() for one in (rate, spared, susceptible, unknown, unknown_untraced, actual)))
    within_a_step, latest = float(profile[0]), 0.0
    for step, (pace, days, people, others, others_untraced, infections) in enumerate(by_step):
        force = pace * (days + float(strength[:step] @ profile[step:0:-1]))
        force /= 1.0 - min(pace * within_a_step, 0.5)  # for those who infect within their own step
        left = max(people - total - latest / 2, 0.0)
        met = max(others_untraced - float(extra[:step] @ come_forward[step:0:-1]), left, 1.0)
        relative = susceptible_share * (left / met) / (people / others) if people else 0.0
        drawn = min(rng.poisson(min(max(force * relative, 0.0), left)), left)
        # Some of the actual infections would have met people who were immune by then.
        displaced = infections - min(infections * relative, left - drawn) - min(force * relative, 0.0)
        extra[step] = latest = drawn - displaced
        strength[step] = rng.gamma(drawn / unevenness, unevenness) - displaced
        total += latest
    return float(max(round(total), 0))
