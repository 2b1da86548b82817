"""What is made of a generation that a budget cuts short.

Its m particles are draws from a closer fit than the last generation's, so they take the place of that generation's m
farthest. The result is a stratified sample. Inside the new thresholds, old and new particles share the weight by
their effective sizes. The old ones that are kept from outside make up a rim, with the weight that they had. As m goes
from 0 to N, this goes from the last generation to the next.

A run that is resumed drops it and fills the generation, so budgets still leave the generations as they are.
"""

import math
from collections.abc import Sequence

import numpy as np

from . import gate
from .generation import Examples, Generation, Outcome, Trials, join, no_rows, select
from .priors import Priors
from .settings import SamplerSettings
from .smc import Plan, adjusted, weights_of
from .weighted import effective_size


def pooled(
    history: Sequence[Generation], plan: Plan, trials: Trials, priors: Priors, settings: SamplerSettings
) -> Generation:
    """`trials` is the unfinished generation, with at least one particle."""
    last, limits = history[-1], trials.thresholds
    old = last.trials.particles
    apart = old.phi if plan.gate is None else gate.distances(plan.gate, old.summaries)
    inside = (old.phi < limits.phi) & (apart <= limits.summaries)
    inside &= plan.gate is None or gate.within_reach(plan.gate, old.summaries)
    # If some from inside must go too, they go by k, which says nothing about them.
    order = np.where(inside, -np.inf, apart).argsort(kind="stable")
    kept = np.sort(order[: settings.particles - trials.accepted])
    weights, inside = last.weights[kept] / last.weights[kept].sum(), inside[kept]
    new = weights_of(plan, priors, trials.particles.position)
    mass = weights[inside].sum() or trials.accepted / settings.particles
    sizes = effective_size(weights[inside] / mass) if inside.any() else 0.0, effective_size(new)
    weights = np.concatenate(
        [np.where(inside, sizes[0] / sum(sizes), 1.0) * weights, mass * sizes[1] / sum(sizes) * new]
    )
    weights /= weights.sum()
    particles, counts = join([select(old, kept), trials.particles]), np.zeros(len(Outcome), np.int64)
    counts[Outcome.ACCEPTED] = settings.particles
    posterior = particles.parameters
    if (
        plan.gate is not None
        and settings.adjust
        and math.isfinite(last.trials.thresholds.summaries)
        and plan.kernel.on_scores
    ):
        posterior = adjusted(particles, weights, plan.gate, priors)
    return Generation(Trials(limits, counts, particles, no_rows(Examples)), weights, posterior, plan.gate)
