"""Superspreading: the dispersion k, from directed links if there are any, or else from each epidemic."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from tracefit.formatting import figure, span
from tracefit.pipeline.assumptions import Spreading
from tracefit.pipeline.epidemic.steered import dispersion_prior
from tracefit.pipeline.links import direct
from tracefit.sim.network import NOBODY

from .answer import ASSUMED, Answer, Columns, Fitted, Followed, Quantity
from .intervals import Estimate, in_the_order_of, of_draws
from .summary import Summary

DISPERSIONS = np.geomspace(0.01, 100, 81)
#: The part of all spread that `share_causing_80` is about.
MOST_SPREAD = 0.8


def offspring(followed: Followed) -> np.ndarray:
    """How many each infection of the window causes in all."""
    infector, ours = followed.infections.infector, followed.of_the_window
    return np.bincount(infector[infector != NOBODY], minlength=len(ours))[ours]


def cohorts(followed: Followed) -> list[np.ndarray]:
    """The `offspring` of those who turned infectious at about one time, and so at about one R.

    The latest are left out if there are enough without them, for they spread after the window.
    """
    found, ours = followed.infections, followed.of_the_window[:-1]
    counts, began = offspring(followed), found.infectious[ours]
    if not counts.any():
        return [counts]
    caused = np.flatnonzero(np.append(ours, False)[found.infector])
    generation = np.mean(found.infected[caused] - found.infected[found.infector[caused]])
    order = began.argsort(kind="stable")
    settled = int(began[order].searchsorted(followed.end - generation))
    order = order[:settled] if settled >= Spreading.cohort and counts[order[:settled]].any() else order
    cuts, began = [0], began[order]
    while True:
        cut = max(cuts[-1] + Spreading.cohort, int(began.searchsorted(began[cuts[-1]] + generation)))
        if cut > len(order) - Spreading.cohort:
            break
        cuts.append(cut)
    return np.split(counts[order], cuts[1:])


def dispersion(*cohorts: np.ndarray) -> float:
    """The negative binomial's k, by maximum likelihood (Lloyd-Smith et al., 2005), within `DISPERSIONS`.

    Each cohort's counts have a mean of their own.
    """
    if not any(counts.any() for counts in cohorts):
        return np.nan
    k, likelihood = DISPERSIONS, np.sum([direct.profile_likelihood(counts, DISPERSIONS) for counts in cohorts], axis=0)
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
    likelihood = np.sum([direct.profile_likelihood(counts, DISPERSIONS) for counts in groups], axis=0)
    mass = special.softmax(likelihood - logs / 2)  # the prior is flat in 1/√k
    level = np.random.default_rng([followed.seed, 1]).random()
    return float(np.exp(np.interp(level, mass.cumsum() - mass / 2, logs)))


def share_causing(counts: np.ndarray, part: float) -> float:
    """The least share of infections that cause this part of all spread."""
    if not counts.any():
        return np.nan
    caused = np.append(0, np.sort(counts[counts > 0])[::-1].cumsum())
    return float(np.interp(part * caused[-1], caused, np.arange(len(caused))) / len(counts))


def share_causing_at(k: Any, mean: Any, part: float) -> Any:
    """The `share_causing` of negative binomials with this `k` and `mean` (Endo et al., 2020)."""
    mean = np.maximum(mean, 1e-3)
    chance = k / (k + mean)
    # The infector of a random infectee has one more than a negative binomial with k + 1.
    last = np.ceil(special.nbdtrik(1 - part, k + 1, chance).clip(0) - 1e-9) + 1
    caused_by_more = 1 - special.betainc(k + 1, last, chance)
    return 1 - special.betainc(k, last + 1, chance) + (part - caused_by_more) * mean / last


class FromLinks(Answer):
    """An answer that directed links give by themselves, as the field of its name in a `TreeFit`."""

    method: str  # of its simple estimate, which is the function of its name in `links.direct`

    def all_draws(self, fitted: Fitted) -> Columns:
        return {} if fitted.tree is None else {self.name: getattr(fitted.tree, self.name)}

    def finish(self, fitted: Fitted, columns: Columns, basis: dict[str, str], weights: np.ndarray) -> None:
        for name, draws in self.all_draws(fitted).items():
            columns[name], basis[name] = in_the_order_of(columns[name], weights, draws), "observed"

    def direct(self, fitted: Fitted) -> dict[str, Any] | None:
        if fitted.tree is None or fitted.study.curve_settings is None:
            return None
        found = getattr(direct, self.name)(fitted.tree.sample, fitted.study.curve_settings.generation)
        return found and found.by(self.method)

    def source(self, fitted: Fitted, derived: Mapping[str, Estimate], compared: str) -> tuple[str, str]:
        if not len(fitted.matched.links):
            return ASSUMED, "The file has no links."
        if fitted.tree is None:
            return (
                compared,
                "The links are not taken as who infected whom, so it rests on the model's way of making them.",
            )
        return compared, f"It rests on {fitted.tree.sample.offspring.sum():,} known infections."


class Dispersion(FromLinks):
    name, key, rank = "dispersion", "spread", 4
    title, question = "k", "How few drive the spread?"
    method = "a negative binomial for how many each of the earlier cases infected"
    quantities = {
        "dispersion": Quantity(
            "k of the numbers that each infects at a given R; the lower, the more superspreading",
            "amount", adjusted=True, limits=(DISPERSIONS[0], DISPERSIONS[-1]), digits=5,
        ),
        "share_causing_80": Quantity("share of infections that cause 80% of spread", "amount", digits=5),
    }  # fmt: skip

    def in_epidemic(self, followed: Followed) -> dict[str, float]:
        counts = offspring(followed)
        mean = counts.sum() / max(len(counts), 1)
        k = drawn_dispersion(followed) if followed.has_curve else dispersion(counts)
        share = share_causing_at(k, mean, MOST_SPREAD) if followed.has_curve else share_causing(counts, MOST_SPREAD)
        return {"dispersion": k, "share_causing_80": share, "mean_offspring": mean}

    def finish(self, fitted: Fitted, columns: Columns, basis: dict[str, str], weights: np.ndarray) -> None:
        super().finish(fitted, columns, basis, weights)
        columns["share_causing_80"] = share_causing_at(columns[self.name], columns["mean_offspring"], MOST_SPREAD)
        if self.name in basis:
            basis["share_causing_80"] = basis[self.name]

    def prior(self, fitted: Fitted) -> Estimate | None:
        return None if fitted.tree is None else of_draws(dispersion_prior(fitted.study))

    def in_words(self, summary: Summary) -> tuple[str, str]:
        share, k = summary.derived["share_causing_80"], figure(summary.derived[self.name], "{:.2f}")
        grounds = f"That share of infections ({span(share, '{:.0%}')}) causes 80% of spread; k is {k}."
        return f"{share['q50']:.0%}", grounds
