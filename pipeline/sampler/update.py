"""Begin a fit where one to nearly the same data ended.

Nothing is taken on trust. The old particles only shape the first generation's kernel, and its proposals are simulated
afresh against the new data and weighted by prior over kernel, as in any generation. So a poor start costs time and
even weights, but does not bias the answer. What is saved is the climb from the prior.
"""

import math
from collections.abc import Sequence

import numpy as np

from . import gate
from .generation import Gate, Generation, Thresholds, Trials, UpdateStart
from .priors import Prior, Priors
from .settings import SamplerSettings
from .smc import EXAMPLES

SCORES = np.linspace(-3.5, 3.5, 281)
#: The first generation's share of the budget. The second costs about twice as much, and so takes the rest.
FIRST_SHARE = 0.3


def _moved(scores: np.ndarray, weights: np.ndarray, old: Prior, new: Prior) -> np.ndarray | None:
    """The same values as scores of a new prior; or None if it hardly allows them."""
    if old == new:
        return scores
    moved = np.interp(old.unrounded(scores), new.unrounded(SCORES), SCORES)
    return moved if weights[np.abs(moved) < SCORES[-1]].sum() > 0.5 else None


def _aimed(old: Gate, last: Trials, observed: np.ndarray, acceptance: float) -> tuple[Gate, float]:
    """The gate for new data, and the radius within which this share of the `last` generation's proposals fell."""
    aimed, summaries = old._replace(observed=observed), last.examples.summaries
    wanted = math.ceil(acceptance * min(last.proposals, EXAMPLES))
    if gate.within_reach(aimed, summaries).sum() < 2 * wanted:
        aimed = aimed._replace(reach=np.full(1, np.inf))
    apart = np.sort(gate.distances(aimed, summaries[gate.within_reach(aimed, summaries)]))
    return aimed, float(apart[wanted]) if wanted < len(apart) else math.inf


def start_from(
    history: Sequence[Generation],
    posterior: Generation,
    old_priors: Priors,
    priors: Priors,
    settings: SamplerSettings,
    observed: np.ndarray | None,
) -> UpdateStart:
    """The old gate is kept if `observed` gives the new data's summaries, in the old fit's columns.

    A parameter that the old fit says nothing of starts from its prior.
    """
    old, weights = dict(zip(old_priors, posterior.trials.particles.position.T)), posterior.weights
    position = np.random.default_rng(0).standard_normal((len(weights), len(priors)))
    for column, (name, prior) in enumerate(priors.items()):
        if name in old and (scores := _moved(old[name], weights, old_priors[name], prior)) is not None:
            position[:, column] = scores
    aimed, radius = None, math.inf
    if observed is not None and posterior.learned is not None and settings.summaries and settings.max_simulations:
        acceptance = settings.particles / (FIRST_SHARE * settings.max_simulations)
        aimed, radius = _aimed(posterior.learned, history[-1].trials, observed, acceptance)
    return UpdateStart(
        position, weights, aimed if radius < math.inf else None, Thresholds(settings.first_threshold, radius)
    )
