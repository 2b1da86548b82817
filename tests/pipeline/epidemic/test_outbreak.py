import math
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from harness import TRUTH, assert_same_mean

from tracefit.matching import graph
from tracefit.pipeline.coordinator import sample
from tracefit.pipeline.epidemic.outbreak import Outbreak
from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.epidemic.window import Window
from tracefit.pipeline.sampler import smc
from tracefit.pipeline.sampler.generation import Outcome
from tracefit.pipeline.sampler.priors import Prior
from tracefit.pipeline.sampler.problem import evaluate
from tracefit.pipeline.sampler.settings import PAPER, SamplerSettings
from tracefit.sim.model import Model
from tracefit.sim.network import MODE, UNKNOWN
from tracefit.sim.simulator import Simulator

MODEL = Model(600, "homogeneous", (0.0, 14.0))
PRIORS = {"tracing_rate": Prior("loguniform", low=0.01, high=1), "contact_rate": Prior("gamma", 0.6, 0.3)}
STUDY = Study(
    MODEL, Window(30.0, 3), PRIORS, {k: v for k, v in TRUTH.items() if k not in PRIORS}, graph.MatchSettings(), 10**6
)


def observed():
    return Simulator(MODEL)(TRUTH, 30, 1).network


class Thorough(Outbreak):
    """Finishes every simulation and every matching."""

    def simulate(self, parameters, seed, ceiling):
        return super().simulate(parameters, seed, math.inf)

    def distance(self, simulated, threshold):
        return super().distance(simulated, math.inf)


@pytest.mark.parametrize("xi", [0.0, 0.5])
def test_bounds_on_phi_change_no_accepted_particle(xi):
    study, settings = (
        STUDY._replace(matching=graph.MatchSettings(xi=xi)),
        SamplerSettings(**PAPER, particles=30, max_generations=3),
    )
    quick, thorough = (sample(kind(study, observed()), settings, 0)[-1].tally for kind in (Outbreak, Thorough))
    assert quick.counts[Outcome.PHI_BOUND] > 0 == thorough.counts[Outcome.PHI_BOUND]
    assert all(np.array_equal(a, b) for a, b in zip(quick.particles, thorough.particles))


def test_stopping_lost_simulations_changes_what_is_learned_but_not_what_a_given_gate_accepts():
    """A stopped simulation is no example. So the second gate is learned from fewer, and generation 3 differs."""
    settings = SamplerSettings(particles=60, max_generations=3)
    quick, thorough = (sample(kind(STUDY, observed()), settings, 0) for kind in (Outbreak, Thorough))
    assert len(quick[1].tally.examples.proposal) < len(thorough[1].tally.examples.proposal)
    same = [all(map(np.array_equal, a.tally.particles, b.tally.particles)) for a, b in zip(quick, thorough)]
    assert same == [True, True, False]
    third, plan = quick[2].tally, smc.next_plan(quick[:2], PRIORS, settings, 0)
    assert all(
        map(np.array_equal, third.particles, evaluate(Thorough(STUDY, observed()), plan, 0, third.proposals).particles)
    )


def test_simulations_past_the_event_cap_are_counted():
    tally = sample(
        Outbreak(STUDY._replace(max_events=600), observed()), SamplerSettings(particles=30, max_generations=1), 0
    )[0].tally
    assert tally.counts[Outcome.EVENT_CAP] == tally.simulations - 30 > 0


def test_a_window_with_no_links():
    lone = replace(observed(), links=np.zeros((0, 2), np.int32))
    last = sample(Outbreak(STUDY, lone), SamplerSettings(particles=40, max_generations=3), 0)[-1]
    assert np.isfinite(last.posterior).all() and np.isfinite(last.weights).all()


def test_an_unknown_mode_is_not_evidence_against_tracing():
    """With half the modes blank, the data's summaries must still look like those simulated at the truth."""
    gaps = []
    for seed in range(300):
        network = Simulator(MODEL)(TRUTH, 30, seed).network
        network.labels[np.random.default_rng(seed).random(len(network)) < 0.5, MODE] = UNKNOWN
        problem = Outbreak(STUDY, network)
        gaps.append(problem.summarise(problem.simulate(TRUTH, 1000 + seed, math.inf)) - problem.observed_summaries)
    assert_same_mean(gaps, (0, 0))


FINGERPRINT = """
import hashlib
from tracefit.config import loading, resolve
from tracefit.files import linelist
from tracefit.pipeline.coordinator import sample
from tracefit.pipeline.epidemic.outbreak import Outbreak
for extra in ({"parameters.contact_spread": 1}, {"abc.method": "paper", "abc.max_generations": 2}):
    config = loading.load(config_file, extra)
    observed = resolve.in_window_time(linelist.read(config).network, config.window).between(0, 30)
    last = sample(Outbreak(resolve.study_of(config), observed), resolve.sampler_settings(config), 1)[-1]
    arrays = (last.posterior, last.weights, *last.tally.particles)
    print(hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest())
"""


def test_a_generic_processor_gives_the_same_bits(outbreak, capsys):
    features = np._core._multiarray_umath
    plain = {
        "NUMBA_CPU_NAME": "generic",
        "NPY_DISABLE_CPU_FEATURES": " ".join(
            name for name in features.__cpu_dispatch__ if features.__cpu_features__[name]
        ),
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-AVX512F",
    }
    script = f"config_file = {str(outbreak)!r}" + FINGERPRINT
    generic = subprocess.check_output([sys.executable, "-c", script], env=os.environ | plain, text=True)
    exec(script, {})
    native = capsys.readouterr().out
    assert len(native.split()) == 2 and native == generic
