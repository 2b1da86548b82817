"""Who infected each case that has no recorded infector.

A case's infector is one of its undirected links (see `trees`), or someone who is not in the file, or another case.
Among other cases, the chance is a conditional logit on `clues`, whose weights are learned from the file's own links.
Each of those links is hidden from the clues while it is learned from.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special
from threadpoolctl import threadpool_limits

from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import Network

from ..assumptions import Sources
from ..curve.settings import Period
from . import trees
from .clues import Clues
from .logit import Options, likeliest_weights
from .timing import GapModel
from .trees import Arrows
from .whereabouts import Whereabouts

#: Cases are weighed against their candidates so many at a time.
BLOCK = 48
NEVER = np.float32(-1e4)  # a score


class Inferred(NamedTuple):
    candidates: Arrows  # by case, the likeliest first
    links: Arrows  # see `trees.directed`
    tree: Arrows  # an entry for each case
    doubts: dict[int, str]  # for a case whose recorded infector is hard to believe, why
    clues: list[dict[str, Any]]  # see `_worth_of_clues`
    learned_from: int  # links


class Learned(NamedTuple):
    weights: np.ndarray
    clues: list[dict[str, Any]]
    links: int


def _blocks(gaps: GapModel, cases: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Some of the `cases`, all who could have infected any of them, and each pair's entry in the model."""
    order = gaps.times.argsort(kind="stable")
    times, cases = gaps.times[order], cases[gaps.times[cases].argsort(kind="stable")]
    for some in (cases[first : first + BLOCK] for first in range(0, len(cases), BLOCK)):
        first, last = gaps.times[some[[0, -1]]]
        candidates = order[
            times.searchsorted(min(first - gaps.span[1], first)) : times.searchsorted(
                max(last - gaps.span[0], last), "right"
            )
        ]
        yield some, candidates, gaps.entry(candidates, some[:, None])


def _worth_of_clues(
    options: Options, names: list[str], means: np.ndarray, sds: np.ndarray, weights: np.ndarray
) -> list[dict[str, Any]]:
    """For each clue, the `factor` by which it raises the chance of a link's true infector, given the others."""
    found, whole = [], options.chosen @ options.log_chances(weights)
    for clue in dict.fromkeys(names):
        kept = np.array(names) != clue
        others = options._replace(terms=options.terms[:, kept])
        without = others.chosen @ others.log_chances(likeliest_weights(others, means[kept], sds[kept], weights[kept]))
        factor = round(float(np.exp((whole - without) / options.chosen.sum())), 2)
        found.append(
            {"clue": clue, "factor": factor, "mattered": bool(whole - without > Sources.least_gain and factor >= 1.02)}
        )
    return sorted(found, key=lambda one: -one["factor"])


def _learned(clues: Clues, gaps: GapModel, known: sparse.csr_array) -> Learned:
    """Each link is set against a sample of its rivals, mostly the likelier ones. An offset undoes that bias."""
    rng, first = np.random.default_rng(0), np.zeros(1, int)
    terms = list(clues.terms(first, first, gaps.entry(first, first[:, None])))
    means, sds = np.array([Sources.weights[term.kind] for term in terms]).T
    linked, parts = rng.permutation(np.flatnonzero(known.sum(axis=1) > 0.5))[: Sources.most_links], []
    for cases, candidates, entry in _blocks(gaps, linked):
        own = known[cases][:, candidates].toarray()
        possible = gaps.inside[entry] & (candidates != cases[:, None]) & (known[candidates][:, cases].toarray().T < 1)
        possible &= (own * possible).sum(axis=1, keepdims=True) > 0.25
        values = [np.broadcast_to(term.values, entry.shape) for term in clues.terms(cases, candidates, entry, own)]
        guess = special.softmax(
            np.where(possible, sum(np.float32(m) * one for m, one in zip(means, values)), NEVER), axis=1
        )
        sampled = np.minimum(Sources.rivals * (0.7 * guess + 0.3 / possible.sum(axis=1, keepdims=True).clip(1)), 1.0)
        kept = possible & ((own > 0.01) | (rng.random(entry.shape) < sampled))
        table = np.column_stack([one[kept] for one in values]).astype(float)
        parts.append((cases[np.nonzero(kept)[0]], table, -np.log(sampled[kept]), own[kept].astype(float)))
    if not sum(len(part[0]) for part in parts):
        return Learned(means, [], 0)
    case, *columns = map(np.concatenate, zip(*parts))
    options = Options(np.cumsum(np.diff(case, prepend=case[0]) != 0), *columns)
    weights = likeliest_weights(options, means, sds)
    worth = _worth_of_clues(options, [term.clue for term in terms], means, sds, weights)
    return Learned(weights, worth, int(options.choice[-1]) + 1)


def _among_other_cases(
    cases: Network, clues: Clues, gaps: GapModel, weights: np.ndarray, unrecorded: np.ndarray
) -> tuple[Arrows, np.ndarray]:
    """Each case's chances among the cases that it has no link to; and how much nearness adds to their sum, in logs.

    What is too small to list is shared evenly among the listed.
    """
    chain, lift, parts = trees.chains(trees.recorded_infectors(cases)), np.zeros(len(cases)), []
    ends = np.vstack([cases.links, cases.links[:, ::-1]]).T
    linked = sparse.csr_array((np.ones(ends.shape[1], bool), tuple(ends)), (len(cases),) * 2)
    most = max(Sources.most_rows // max(len(unrecorded), 1), Sources.fewest_listed)
    for some, candidates, entry in _blocks(gaps, unrecorded):
        possible = gaps.inside[entry] & (chain[candidates] != chain[some, None])  # nor its own chain, which it began
        scores, nearness = np.where(possible & ~linked[some][:, candidates].toarray(), np.float32(0), NEVER), 0.0
        for term, weight in zip(clues.terms(some, candidates, entry), weights.astype(np.float32)):
            if term.is_about_nearness:
                nearness = nearness + weight * term.values
            else:
                scores += weight * term.values
        top = scores.max(axis=1, keepdims=True)
        chances = np.exp(scores - top) * (top > NEVER / 2)
        if np.ndim(nearness):
            before = chances.sum(axis=1)
            chances *= np.exp(np.clip(nearness, -40, 40))
            lift[some] = np.log((chances.sum(axis=1) + 1e-30) / (before + 1e-30))
        chances /= np.maximum(chances.sum(axis=1, keepdims=True), 1e-30)
        columns = np.argpartition(-chances, min(most, len(candidates)) - 1, axis=1)[:, :most]
        chances = np.take_along_axis(chances, columns, axis=1).astype(float)
        kept = chances >= np.minimum(Sources.least_chance, chances.max(axis=1, keepdims=True)).clip(1e-30)
        chances += (1 - (chances * kept).sum(axis=1, keepdims=True)) / kept.sum(axis=1, keepdims=True).clip(1)
        parts.append(Arrows(candidates[columns[kept]], some[np.nonzero(kept)[0]], chances[kept]))
    return Arrows.joined([Arrows(np.zeros(0, int), np.zeros(0, int), np.zeros(0)), *parts]), lift


def _doubts(cases: Network, gaps: GapModel) -> dict[int, str]:
    recorded = trees.recorded_infectors(cases)
    (infectees,), loops, found = np.nonzero(recorded != UNKNOWN), trees.chains(recorded, "strong"), {}
    below = gaps.share_below[gaps.entry(recorded[infectees], infectees)]
    for case in infectees[np.minimum(below, 1 - below) < Sources.hard_to_believe].tolist():
        gap = gaps.times[case] - gaps.times[recorded[case]]
        found[case] = (
            f"the case is dated {abs(gap):.3g} days {'before' if gap < 0 else 'after'} its infector, and the usual gap "
            f"is {gaps.gaps.mean:.2g} days after"
        )
    return found | dict.fromkeys(
        np.flatnonzero(np.bincount(loops)[loops] > 1).tolist(), "the recorded links form a loop"
    )


def infer(
    cases: Network,
    serial_interval: Period,
    incubation: Period,
    not_in_file: np.ndarray,
    whereabouts: Whereabouts,
) -> Inferred:
    """`not_in_file` is each case's chance that its infector is no case, if it is none of its links, by dates alone."""
    gaps, recorded = GapModel(cases, serial_interval), trees.recorded_infectors(cases)
    from_elsewhere = cases.is_imported | (cases.column("names_non_case") == 1)
    links, (infectees,) = trees.directed(cases, gaps, from_elsewhere), np.nonzero(recorded != UNKNOWN)
    shown = Arrows.joined([Arrows(recorded[infectees], infectees, np.ones(len(infectees))), links])
    known = sparse.csr_array((shown.chance.astype(np.float32), (shown.case, shown.infector)), (len(cases),) * 2)
    clues, (unrecorded,) = Clues(cases, whereabouts, gaps, incubation, known), np.nonzero(recorded == UNKNOWN)
    with threadpool_limits(1):  # threads would change the order of the sums
        learned = _learned(clues, gaps, known)
    others, lift = _among_other_cases(cases, clues, gaps, learned.weights, unrecorded)

    has_others = np.isin(np.arange(len(cases)), others.case)
    usual = np.mean(lift[has_others & ~from_elsewhere]) if (has_others & ~from_elsewhere).any() else 0.0
    outside = special.expit(special.logit(not_in_file) - Sources.nearby_weight * (lift - usual))
    outside = np.where(has_others, np.where(from_elsewhere, 1 - Sources.from_elsewhere, outside), 1.0)
    unlinked = 1 - np.bincount(links.case, links.chance, len(cases))
    found = Arrows.joined(
        [
            links.taken(links.chance > 0),
            Arrows(np.full(len(unrecorded), UNKNOWN), unrecorded, (unlinked * outside)[unrecorded]),
            others._replace(chance=others.chance * (unlinked * (1 - outside))[others.case]),
        ]
    )
    found = found.taken(np.lexsort((found.infector, -found.chance, found.case)))
    rank = np.arange(len(found.case)) - found.case.searchsorted(found.case)
    tree = trees.likeliest_tree(recorded, found.taken((rank < 10) | (found.infector == UNKNOWN)))
    return Inferred(found, links, tree, _doubts(cases, gaps), learned.clues, learned.links)
