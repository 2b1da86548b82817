"""From links to a tree of infections: the direction of undirected links, and the likeliest infectors with no loop."""

from typing import NamedTuple

import numpy as np

from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import Network, components

from ..assumptions import Sources
from .timing import GapModel


class Arrows(NamedTuple):
    """Possible infections, each with its chance."""

    infector: np.ndarray  # or UNKNOWN, for someone who is not in the file
    case: np.ndarray
    chance: np.ndarray

    def taken(self, which: np.ndarray) -> "Arrows":
        return Arrows(*(column[which] for column in self))

    @classmethod
    def joined(cls, parts: list["Arrows"]) -> "Arrows":
        return cls(*map(np.concatenate, zip(*parts)))


def recorded_infectors(cases: Network) -> np.ndarray:
    return np.full(len(cases), UNKNOWN, np.int32) if cases.infector is None else cases.infector


def chains(infector: np.ndarray, connection: str = "weak") -> np.ndarray:
    """The number of each case's chain of recorded infections; or with a "strong" connection, of its loop."""
    (cases,) = np.nonzero(infector != UNKNOWN)
    return components(np.column_stack([infector[cases], cases]), len(infector), connection)


def _odds_of_infection(gaps: GapModel, infector: np.ndarray, case: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """For links that are given both ways, one half after the other: an infection that way, against a mere contact.

    Mere contacts fall ill at about the same time, and close loops. EM finds their share among the `counted` links.
    """
    entry, scale = gaps.entry(infector, case), gaps.gaps.sd + gaps.gaps.mean / 3
    days = np.abs(gaps.times[case] - gaps.times[infector]).clip(max=gaps.span[1])
    ratio = gaps.density[entry] / (np.exp(-days / scale) / scale)
    either, links = ratio.reshape(2, -1).sum(axis=0)[counted], case.reshape(2, -1).T[counted]
    needed = len(gaps.times) - len(set(components(links, len(gaps.times))))
    share = prior = Sources.infections_among_links * max(needed / max(len(links), 1), 0.5)
    for _ in range(30):
        infections = (share * either / (share * either + 1 - share)).sum()
        share = (infections + Sources.prior_links * prior) / (len(either) + Sources.prior_links)
    return 2 * ratio * min(share / (1 - share), Sources.most_odds)


def directed(cases: Network, gaps: GapModel, from_elsewhere: np.ndarray) -> Arrows:
    """The links that are not recorded infections, one way and then all the other way, with the chance of each.

    A case has one infector, and two cases cannot infect each other. Belief propagation gives the chances under those
    rules, exactly if the links form no loops.
    """
    recorded = recorded_infectors(cases)
    one, other = cases.links[(recorded[cases.links] != cases.links[:, ::-1]).all(axis=1)].T
    infector, case, chain = np.append(one, other), np.append(other, one), chains(recorded)
    odds = _odds_of_infection(gaps, infector, case, ~(from_elsewhere[one] & from_elsewhere[other]))
    odds *= np.where(from_elsewhere[case], Sources.from_elsewhere, 1.0)
    odds *= (recorded[case] == UNKNOWN) & (chain[infector] != chain[case])
    messages = odds
    for _ in range(100):
        # The weight of all the other ways in which each link's infector could have been infected.
        otherwise = 1 + np.bincount(case, messages, len(cases))[infector] - np.roll(messages, len(one))
        messages = (messages + odds * otherwise / (otherwise + np.roll(odds, len(one)))) / 2
    return Arrows(infector, case, messages / (1 + np.bincount(case, messages, len(cases))[case]))


def likeliest_tree(recorded: np.ndarray, candidates: Arrows) -> Arrows:
    """For each case, its recorded infector, or else its likeliest one that closes no loop. Surer choices go first.

    A case is given none if its infector is more likely than not to be missing from the file.
    """
    infector, chance, chain = recorded.copy(), (recorded != UNKNOWN).astype(float), chains(recorded).tolist()
    leader, is_open = list(range(len(recorded))), (recorded == UNKNOWN).tolist()

    def top(member: int) -> int:
        while leader[member] != member:
            leader[member] = leader[leader[member]]
            member = leader[member]
        return member

    is_last_resort = (candidates.infector == UNKNOWN) & (candidates.chance < 0.5)
    order = np.lexsort((-candidates.chance, is_last_resort))
    for source, case, its_chance in zip(*(column.tolist() for column in candidates.taken(order))):
        if is_open[case] and (source == UNKNOWN or top(chain[source]) != top(chain[case])):
            infector[case], chance[case], is_open[case] = source, its_chance, False
            if source != UNKNOWN:
                leader[top(chain[case])] = top(chain[source])
    return Arrows(infector, np.arange(len(recorded)), chance)
