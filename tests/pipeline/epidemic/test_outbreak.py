import math
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from harness import TRUTH, assert_mean_is

from tracefit.matching import graph
from tracefit.pipeline.coordinator import sample
from tracefit.pipeline.epidemic.problem.outbreak import Outbreak
from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.epidemic.window import Window, in_canonical_order
from tracefit.pipeline.sampler import smc
from tracefit.pipeline.sampler.generation import Outcome
from tracefit.pipeline.sampler.priors import Prior
from tracefit.pipeline.sampler.problem import evaluate
from tracefit.pipeline.sampler.settings import PAPER, SamplerSettings
from tracefit.sim.columns import UNKNOWN
from tracefit.sim.model import Model
from tracefit.sim.network import MODE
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
    quick, thorough = (sample(kind(study, observed()), settings, 0)[-1].trials for kind in (Outbreak, Thorough))
    assert quick.counts[Outcome.PHI_BOUND] > 0 == thorough.counts[Outcome.PHI_BOUND]
    assert all(np.array_equal(a, b) for a, b in zip(quick.particles, thorough.particles))


def test_stopping_lost_simulations_changes_what_is_learned_but_not_what_a_given_gate_accepts():
    """A stopped simulation is no example. So the second gate is learned from fewer, and generation 3 differs."""
    settings = SamplerSettings(particles=60, max_generations=3)
    quick, thorough = (sample(kind(STUDY, observed()), settings, 0) for kind in (Outbreak, Thorough))
    assert len(quick[1].trials.examples.proposal) < len(thorough[1].trials.examples.proposal)
    same = [all(map(np.array_equal, a.trials.particles, b.trials.particles)) for a, b in zip(quick, thorough)]
    assert same == [True, True, False]
    third, plan = quick[2].trials, smc.next_plan(quick[:2], PRIORS, settings, 0)
    assert all(
        map(np.array_equal, third.particles, evaluate(Thorough(STUDY, observed()), plan, 0, third.proposals).particles)
    )


def test_simulations_past_the_event_cap_are_counted():
    trials = sample(
        Outbreak(STUDY._replace(max_events=600), observed()), SamplerSettings(particles=30, max_generations=1), 0
    )[0].trials
    assert trials.counts[Outcome.EVENT_CAP] == trials.simulations - 30 > 0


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
    assert_mean_is(gaps, 0, within=0.4)


ACUTE = TRUTH | {"incubation_period": 3.0, "infectious_period": 6.0, "import_rate": 1.0, "detection_rate": 0.3}
ACUTE |= {"transmission": 0.8, "gathering_share": 0.5, "clique_recording": 0.5}


@pytest.mark.parametrize("ahead", [0.0, 7.0])
def test_a_simulation_has_the_summaries_that_it_would_have_as_a_line_list(ahead):
    """A line list has no order within a day."""
    model = replace(MODEL, groups=("a", "b"), warm_up=10.0)
    study, reordered = STUDY._replace(model=model, window=Window(30.0, 3, True, ahead), fixed=ACUTE), 0
    for seed in range(10):
        network = study.window.as_recorded(Simulator(model)(ACUTE, 30, seed).network)
        listed, order = in_canonical_order(network)
        problem = Outbreak(study, listed)
        assert problem.summarise(problem.simulate({}, seed, math.inf)) == pytest.approx(problem.observed_summaries)
        reordered += (np.diff(order) < 0).any()
    assert reordered == 10 and "earlier.links" in problem.summary_names


def test_blank_onsets_and_imports_are_not_evidence():
    """Even where it is the latest onsets that are blank."""
    study, gaps = STUDY._replace(window=Window(30.0, 3, True, 7.0), fixed=ACUTE), []
    for seed in range(300):
        network = study.window.as_recorded(Simulator(MODEL)(ACUTE, 30, seed).network)
        draws = np.random.default_rng(seed).random((2, len(network)))
        network.onset[draws[0] < np.where(network.detected > 23, 0.7, 0.2)] = np.nan
        network.imported[draws[1] < 0.4] = UNKNOWN
        problem = Outbreak(study, network)
        gaps.append(problem.summarise(problem.simulate({}, 1000 + seed, math.inf)) - problem.observed_summaries)
    assert_mean_is(gaps, 0, within=0.4)


def test_onset_and_imported_are_labels_in_phi():
    study = STUDY._replace(fixed=ACUTE)
    problem = Outbreak(study, network := Simulator(MODEL)(ACUTE, 30, 0).network)
    others = [network, replace(network, onset=network.onset[::-1]), replace(network, imported=1 - network.imported)]
    same, *changed = (problem.distance(problem.as_simulated(other, 0), math.inf)[0] for other in others)
    assert same < min(changed)


def test_the_first_generation_does_not_match_epidemics_far_larger_than_the_data():
    wide = STUDY._replace(model=replace(MODEL, population=50_000), priors={"contact_rate": Prior("gamma", 1.5, 1.0)})
    wide, data = wide._replace(fixed=TRUTH, size_factor=2.0), observed()
    trials = sample(Outbreak(wide, data), SamplerSettings(particles=30, max_generations=1), 0)[0].trials
    assert (
        np.expm1(trials.particles.summaries[:, 0]).max() < 2 * (len(data) + 21) and trials.counts[Outcome.SUMMARY_GATE]
    )


FINGERPRINT = """
import hashlib
from tracefit.config import loading, resolve
from tracefit.files import linelist
from tracefit.pipeline.coordinator import sample
from tracefit.pipeline.epidemic.problem.outbreak import Outbreak
acute = {f"parameters.{name}": 1 for name in ("contact_spread", "incubation_period", "drift")}
acute |= {"parameters.infectious_period": {"prior": "lognormal", "mean": 9, "sd": 3}, "abc.max_generations": 3}
for extra in (acute, {"abc.method": "paper", "abc.max_generations": 2}):
    config = loading.load(config_file, extra)
    observed = resolve.in_window_time(linelist.read(config).network, config.window).between(0, 30)
    last = sample(Outbreak(resolve.study_of(config), observed), resolve.sampler_settings(config), 1)[-1]
    arrays = (last.posterior, last.weights, *last.trials.particles)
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
