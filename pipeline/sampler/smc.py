"""ABC-SMC (Toni et al., 2009) as pure functions.

    plan = next_plan(...)                          # thresholds, gate and kernel, from the generations so far
    trials = absorb(trials, evaluate(...), ...)      # again and again, in order of k
    generation = close(...)                        # weights, the next gate, the adjustment

A generation is the first N accepted proposals in order of k, and a plan never looks at a budget. So batch
sizes, workers, interruptions and budgets raised later all leave the result as it is.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tracefit.sim.streams import stream_key

from . import gate, screening
from .adjustment import adjust
from .generation import (
    Batch,
    Examples,
    Gate,
    Generation,
    Outcome,
    Particles,
    Thresholds,
    Trials,
    UpdateStart,
    join,
    no_rows,
    select,
)
from .priors import Priors, values_at
from .proposal import Kernel, importance_weights, kernel_about, prior_kernel, propose
from .settings import SamplerSettings

#: Only a generation's first proposals are kept to learn from, so memory does not grow with rejections.
EXAMPLES = 10_000
#: Below this many examples, a regression that finds nothing to gain is not believed.
ENOUGH_EXAMPLES = 5_000
#: While more than this share is accepted, matching costs more than simulating, so steps are doubled.
EASY = 0.1


class Plan(NamedTuple):
    """All that a worker needs, besides the problem, to try any proposal of a generation."""

    key: int
    kernel: Kernel
    thresholds: Thresholds
    gate: Gate | None
    examples: int
    screen: screening.Screen | None = None


def _order_statistic(values: np.ndarray, level: float) -> float:
    return float(np.quantile(values, level, method="inverted_cdf"))


def _next_thresholds(last: Generation, settings: SamplerSettings) -> Thresholds:
    """Quantiles over the last particles: of the new gate's distance, then of Φ among those that pass it."""
    phi, radius = last.trials.particles.phi, math.inf
    if last.learned is not None:
        level = settings.summary_quantile
        if last.trials.accepted > EASY * last.trials.simulations:
            level *= level
        apart = gate.distances(last.learned, last.trials.particles.summaries)
        radius = _order_statistic(apart, level)
        phi = phi[apart <= radius]
    if settings.threshold_rule == "mean":
        return Thresholds(math.fsum(phi) / len(phi), radius)
    if settings.phi_quantile == 1.0:
        return Thresholds(last.trials.thresholds.phi, radius)
    limit = _order_statistic(phi, settings.phi_quantile)
    if limit < phi.max() or last.learned is not None:  # ties pass, unless then nothing would narrow
        limit = math.nextafter(limit, math.inf)
    return Thresholds(limit, radius)


def next_plan(
    history: Sequence[Generation],
    priors: Priors,
    settings: SamplerSettings,
    seed: int,
    start: UpdateStart | None = None,
) -> Plan:
    key, examples = stream_key(seed, len(history)), EXAMPLES if settings.summaries else 0
    if history:
        last = history[-1]
        kernel = kernel_about(last.trials.particles.position, last.weights, settings)
        limits = _next_thresholds(last, settings)
        screen = screening.screen_after(history, limits.summaries) if settings.screen and kernel.on_scores else None
        return Plan(key, kernel, limits, last.learned, examples, screen)
    if start is not None:
        return Plan(key, kernel_about(start.position, start.weights, settings), start.thresholds, start.gate, examples)
    return Plan(
        key, prior_kernel(len(priors), settings), Thresholds(settings.first_threshold, math.inf), None, examples
    )


def begin(plan: Plan) -> Trials:
    return Trials(plan.thresholds, np.zeros(len(Outcome), np.int64), no_rows(Particles), no_rows(Examples))


def follows(trials: Trials, plan: Plan, priors: Priors) -> bool:
    """Whether a stored trials came from this plan. If other code planned it, its weights would come out wrong."""
    first = zip(trials.particles.proposal[:20].tolist(), trials.particles.position)
    proposed = (np.allclose(propose(plan.kernel, priors, plan.key, k, k + 1).position, at) for k, at in first)
    return np.allclose(trials.thresholds, plan.thresholds) and all(proposed)


def _simulations_left(history: Sequence[Generation], trials: Trials, settings: SamplerSettings) -> float:
    spent = trials.simulations + sum(generation.trials.simulations for generation in history)
    return math.inf if settings.max_simulations is None else settings.max_simulations - spent


def _proposals_left(trials: Trials, settings: SamplerSettings) -> float:
    if not settings.min_acceptance:
        return math.inf
    return math.ceil(settings.particles / settings.min_acceptance) - trials.proposals


def allowance(history: Sequence[Generation], trials: Trials, settings: SamplerSettings) -> float:
    """How many more proposals are sure to be within the budgets."""
    return min(_simulations_left(history, trials, settings), _proposals_left(trials, settings))


def absorb(history: Sequence[Generation], trials: Trials, batch: Batch, settings: SamplerSettings) -> Trials:
    """Add the next batch, up to the proposal at which the generation is full or a budget is spent."""
    assert batch.start == trials.proposals
    count = int(min(len(batch.outcomes), _proposals_left(trials, settings)))
    for counted, room in (
        (batch.outcomes == Outcome.ACCEPTED, settings.particles - trials.accepted),
        (batch.outcomes != Outcome.NOT_SIMULATED, _simulations_left(history, trials, settings)),
    ):
        count = min(count, int(np.cumsum(counted).searchsorted(room)) + 1)
    stop = batch.start + count
    return Trials(
        trials.thresholds,
        trials.counts + np.bincount(batch.outcomes[:count], minlength=len(Outcome)),
        join([trials.particles, select(batch.particles, batch.particles.proposal < stop)]),
        join([trials.examples, select(batch.examples, batch.examples.proposal < stop)]),
    )


def weights_of(plan: Plan, priors: Priors, position: np.ndarray) -> np.ndarray:
    """Of particles that came from this plan. They sum to 1."""
    weights = importance_weights(plan.kernel, priors, position)
    if plan.screen is None:
        return weights
    weights /= screening.chances(plan.screen, position)
    return weights / weights.sum()


def adjusted(particles: Particles, weights: np.ndarray, learned: Gate, priors: Priors) -> np.ndarray:
    """The particles' parameters, regression-adjusted if that is safe."""
    scores = adjust(particles.position, gate.offsets(learned, particles.summaries), weights)
    return particles.parameters if scores is None else values_at(priors, scores)


def close(
    history: Sequence[Generation],
    plan: Plan,
    trials: Trials,
    priors: Priors,
    settings: SamplerSettings,
    aim: gate.Aim,
) -> Generation:
    """Weigh a full generation, and learn from it."""
    particles = trials.particles
    weights = weights_of(plan, priors, particles.position)
    if not settings.summaries:
        return Generation(trials, weights, particles.parameters, None)
    # The particles are left out of what is learned, or it would fit them too well to adjust them.
    rejected = select(trials.examples, ~np.isin(trials.examples.proposal, particles.proposal))
    spared = plan.gate and (history or len(rejected.proposal) > 1)  # an update's first gate may reject nothing
    examples = [generation.trials.examples for generation in history] + [rejected if spared else trials.examples]
    learned = gate.learn(examples, particles, aim, plan.gate)
    posterior = particles.parameters
    if settings.adjust and plan.gate and plan.kernel.on_scores:
        posterior = adjusted(particles, weights, learned, priors)
    return Generation(trials, weights, posterior, learned)


def reason_to_stop(history: Sequence[Generation], settings: SamplerSettings) -> str | None:
    """Why no further generation is begun."""
    if not history:
        return None
    last = history[-1]
    phi = last.trials.particles.phi
    if phi.max() < settings.target_phi:
        return f"every particle has Φ below the target of {settings.target_phi:g}"
    if last.learned is None and phi.min() == phi.max():
        return "no more gain: all particles are equally close to the data"
    if last.learned is not None and sum(len(g.trials.examples.proposal) for g in history) >= ENOUGH_EXAMPLES:
        gain = gate.gain(last.learned, last.trials.particles, last.weights)
        if gain < settings.min_gain:
            return f"no more gain: a closer match would narrow the posterior by {gain:.1%} at most"
    if len(history) >= settings.max_generations:
        return f"the budget of {settings.max_generations} generations (max_generations) is spent"
    return None


def reason_to_abandon(history: Sequence[Generation], trials: Trials, settings: SamplerSettings) -> str | None:
    """Why a generation that is not full goes no further."""
    where = f"generation {len(history) + 1} had {trials.accepted} of {settings.particles} particles"
    if _simulations_left(history, trials, settings) <= 0:
        return f"the budget of {settings.max_simulations:,} simulations (max_simulations) is spent; {where}"
    if _proposals_left(trials, settings) <= 0:
        return f"under {settings.min_acceptance:.2%} of proposals are accepted (min_acceptance); {where}"
    return None
