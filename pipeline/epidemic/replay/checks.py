"""The proof, before a run is carried on, that today's code judges its particles as they were judged."""

from collections.abc import Sequence

import numpy as np

from tracefit.errors import NotRepeatable
from tracefit.pipeline.sampler.generation import NO_HASH, Gate, Particles, select
from tracefit.sim.simulator import Epidemic

from ..problem.outbreak import Outbreak, Simulated
from .epidemics import replay

#: Before a run is carried on, this many of its particles are simulated again, and this many matched again.
SIMULATED_AGAIN, MATCHED_AGAIN = 50, 5
#: The solvers are heuristics, and may improve. Φ is on the same scale if it moves by under this share of its sd.
PHI_DRIFT = 0.1


def _as_simulated(problem: Outbreak, particles: Particles, epidemics: Sequence[Epidemic]) -> list[Simulated]:
    past = (one._replace(network=one.network.between(-np.inf, problem.study.window.days)) for one in epidemics)
    return [problem.from_epidemic(epidemic, seed) for epidemic, seed in zip(past, particles.seed.tolist())]


def require_same_summaries(problem: Outbreak, particles: Particles, epidemics: Sequence[Epidemic]) -> None:
    """For particles that were stored with no hash, this is also the check on their networks."""
    if particles.summaries.size:
        found = [problem.summarise(simulated) for simulated in _as_simulated(problem, particles, epidemics)]
        if not np.allclose(found, particles.summaries, rtol=1e-6):
            cause = "simulator or its summaries give" if NO_HASH in particles.data_hash else "summaries give"
            raise NotRepeatable(f"its {cause} other numbers for the run's epidemics")


def require_same_problem(problem: Outbreak, particles: Particles, learned: Gate | None, own: Sequence[str]) -> None:
    """That new particles would be judged as `particles` were, so that the run's thresholds still mean the same.

    `own` names the user's functions, "simulator" or "distance". They need not repeat themselves, and are not called.
    """
    if learned is not None and not np.allclose(problem.observed_summaries, learned.observed, rtol=1e-6):
        raise NotRepeatable("its summaries give other numbers for the run's data")
    if "simulator" in own or not len(particles.proposal):
        return
    some = select(particles, slice(SIMULATED_AGAIN))
    epidemics = replay(problem.study, some, 0.0)
    require_same_summaries(problem, some, epidemics)
    if "distance" not in own:
        simulated = _as_simulated(problem, some, epidemics[:MATCHED_AGAIN])
        phi = [(problem.distance(one, np.inf) or (np.nan,))[0] for one in simulated]
        if not np.abs(phi - some.phi[:MATCHED_AGAIN]).mean() <= PHI_DRIFT * particles.phi.std() + 1e-9:
            raise NotRepeatable("its distance Φ differs for the run's epidemics")
