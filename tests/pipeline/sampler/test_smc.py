import math
from dataclasses import replace

import numpy as np
import pytest
import toys
from harness import assert_mean_is
from scipy import stats

from tracefit.pipeline import coordinator
from tracefit.pipeline.coordinator import sample
from tracefit.pipeline.sampler import smc
from tracefit.pipeline.sampler.generation import Outcome
from tracefit.pipeline.sampler.priors import Prior
from tracefit.pipeline.sampler.problem import Scored, evaluate
from tracefit.pipeline.sampler.proposal import importance_weights
from tracefit.pipeline.sampler.settings import PAPER, PHI_ALONE, SamplerSettings
from tracefit.pipeline.sampler.update import start_from

PLAIN = SamplerSettings(**PHI_ALONE, particles=300, max_generations=6)
KERNELS = {"multivariate": PLAIN, "independent": replace(PLAIN, kernel="independent", kernel_scale=1.5)}
COUNTS = np.arange(1, 41)
COUNT_POSTERIOR = stats.binom.pmf(6, COUNTS, 0.4) / stats.binom.pmf(6, COUNTS, 0.4).sum()

#: A prior, a distance, and the exact posterior.
KNOWN = {
    "gaussian": (
        Prior("normal", 0.0, 2.0),
        lambda p, rng: abs(p["x"] + 0.5 * rng.standard_normal() - 1.5),
        stats.norm(1.5 * 4 / 4.25, math.sqrt(1 / 4.25)),
    ),
    "integer": (
        Prior("uniform", low=1, high=40, integer=True),
        lambda p, rng: abs(rng.binomial(int(p["x"]), 0.4) - 6),
        stats.rv_discrete(values=(COUNTS, COUNT_POSTERIOR)),
    ),
    "against a bound": (Prior("uniform", low=0, high=1), lambda p, rng: rng.binomial(15, p["x"]), stats.beta(1, 16)),
    "gamma": (Prior("gamma", 4.0, 2.0), lambda p, rng: abs(rng.poisson(p["x"]) - 8), stats.gamma(12, scale=0.5)),
}


def moments(values, weights, mean):
    return [weights @ values, weights @ (values - mean) ** 2]


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("name", KNOWN)
def test_closed_form_posteriors_in_mean_and_spread(name, kernel):
    prior, score, exact = KNOWN[name]
    settings = replace(KERNELS[kernel], max_generations=7)
    lasts = [sample(Scored({"x": prior}, score), settings, seed)[-1] for seed in range(16)]
    found = [moments(last.posterior[:, 0], last.weights, exact.mean()) for last in lasts]
    assert_mean_is(found, [exact.mean(), exact.var()], within=[0.15 * exact.std(), 0.4 * exact.var()])


def test_learned_summaries_and_adjustment_find_the_posterior_among_noise():
    data, shrink = np.array([1.0, -0.5, 0.0, 1.5]), 1 / (1 + toys.Hidden.NOISE**2)
    lasts = [sample(toys.Hidden(data), SamplerSettings(max_generations=4), seed)[-1] for seed in range(16)]
    assert all(last.adjusted for last in lasts)
    found = [np.concatenate(moments(last.posterior, last.weights, shrink * data)) for last in lasts]
    assert_mean_is(found, np.concatenate([shrink * data, np.full(4, 1 - shrink)]), within=0.04)
    raw = np.mean([moments(last.trials.particles.parameters, last.weights, shrink * data)[1] for last in lasts])
    assert raw > 1.2 * (1 - shrink)


def test_screening_saves_simulations_and_keeps_the_exact_posterior():
    """Unadjusted, and against the same thresholds with no screen, so that only the weights can make it right."""
    problem, settings = toys.Anchored(False), SamplerSettings(max_generations=4, min_gain=0, adjust=False, screen=True)
    errors, unweighted, skipped = [], [], []
    for seed in range(24):
        *history, last = sample(problem, settings, seed)
        plan = smc.next_plan(history, problem.priors, settings, seed)
        plain = evaluate(problem, plan._replace(key=seed, screen=None, examples=1), 0, 6000).particles
        exact = importance_weights(plan.kernel, problem.priors, plain.position)
        mean, position = exact @ plain.position, last.trials.particles.position
        for found, weights in (
            (errors, last.weights),
            (unweighted, importance_weights(plan.kernel, problem.priors, position)),
        ):
            found.append(np.subtract(moments(position, weights, mean), moments(plain.position, exact, mean)).ravel())
        skipped.append(1 - last.trials.simulations / last.trials.proposals)
    assert_mean_is(errors, 0, within=0.08)
    assert np.mean(skipped) > 0.2 and np.mean(unweighted, axis=0)[3:].sum() < np.mean(errors, axis=0)[3:].sum()


@pytest.mark.parametrize("aimed", [False, True])
def test_the_gate_with_anchors_and_a_cut_generation_has_the_exact_posterior(aimed):
    """As `init` sets it up: anchors, a hidden count, a light threshold on Φ, a budget, and the adjustment.

    A config with no curve is also `aimed` at a count to come.
    """
    problem, settings = toys.Anchored(aimed), SamplerSettings(max_simulations=6000, use_unfinished=True, min_gain=0)
    lasts = [sample(problem, settings, seed)[-1] for seed in range(16)]
    assert all(last.adjusted and len(last.learned.anchor_weights) == 2 for last in lasts)
    mean, variance = problem.posterior()
    found = np.array([np.concatenate(moments(last.posterior, last.weights, mean)) for last in lasts])
    error = np.sqrt(np.concatenate([variance, 2 * variance**2]) / (len(lasts) * 50))  # of 50 exact draws a fit
    assert (np.abs(found.mean(axis=0) - np.concatenate([mean, variance])) < 3.5 * error).all()


def test_many_parameters_keep_their_posterior_and_even_weights():
    """The data speak of three among twenty."""
    data, shrink = np.array([1.0, -0.5, 1.5]), 1 / (1 + toys.Hidden.NOISE**2)
    problem = toys.Hidden(data)
    problem.priors |= {f"idle{i}": Prior("normal", 0.0, 1.0) for i in range(17)}
    simulate = problem.simulate
    problem.simulate = lambda values, *rest: simulate(dict(list(values.items())[:3]), *rest)
    lasts = [sample(problem, SamplerSettings(max_generations=4), seed)[-1] for seed in range(10)]
    means, variances = np.append(shrink * data, np.zeros(17)), np.append(np.full(3, 1 - shrink), np.ones(17))
    found = [np.concatenate(moments(last.posterior, last.weights, means)) for last in lasts]
    assert_mean_is(np.array(found)[:, [0, 1, 2, 3, 20, 21, 22, 23]], np.append(means[:4], variances[:4]), within=0.12)
    assert np.mean([1 / (last.weights @ last.weights) for last in lasts]) > 100


def test_an_unfinished_generation_gives_a_closer_posterior_with_the_right_weights():
    """Within any distance ε of the data, the exact posterior is known."""
    grid, settings, errors = np.linspace(-5, 5, 2001), replace(PLAIN, use_unfinished=True), []
    for seed, budget in enumerate(range(2300, 3900, 50)):
        *history, pooled = sample(toys.quick(), replace(settings, max_simulations=budget), seed)
        particles, last = pooled.trials.particles, history[-1].trials.particles
        assert len(particles.phi) == 300 and pooled.weights @ particles.phi < history[-1].weights @ last.phi
        high, low = (stats.norm.cdf(0.5 + sign * particles.phi.max(), grid, 0.3) for sign in (1, -1))
        exact = stats.norm.pdf(grid) * (high - low) / (stats.norm.pdf(grid) @ (high - low))
        errors.append(np.subtract(moments(pooled.posterior[:, 0], pooled.weights, 0.4), moments(grid, exact, 0.4)))
    assert_mean_is(errors, 0, within=0.02)


@pytest.mark.parametrize("old_prior", [Prior("normal", 0.0, 1.0), Prior("uniform", low=-3, high=4)])
def test_a_fit_that_starts_from_one_to_other_data_has_the_new_datas_posterior(old_prior):
    data, shrink = np.array([1.0, -0.5]), 1 / (1 + toys.Hidden.NOISE**2)
    old, new, found = toys.Hidden(data + [0.4, -0.3]), toys.Hidden(data), []
    old.priors["x0"], settings = old_prior, SamplerSettings(max_simulations=3000, use_unfinished=True)
    for seed in range(12):
        history = sample(old, SamplerSettings(max_simulations=9000), 100 + seed)
        start = start_from(history, history[-1], old.priors, new.priors, settings, new.observed_summaries)
        first, *_, last = sample(new, settings, seed, start)
        assert 450 < first.trials.simulations < 1800  # it aims at 900
        found.append(np.concatenate(moments(last.posterior, last.weights, shrink * data)))
    assert_mean_is(found, np.concatenate([shrink * data, np.full(2, 1 - shrink)]), within=0.06)


def reason_for(problem, settings):
    journal = coordinator.InMemory()
    return coordinator.run(problem, settings, 0, coordinator.InProcess(), journal), journal


def test_the_guided_method_stops_by_itself():
    assert reason_for(toys.Hidden(np.array([0.3])), SamplerSettings())[0].startswith("no more gain")


def test_the_papers_thresholds_and_stop():
    reason, journal = reason_for(toys.quick(), SamplerSettings(**PAPER, particles=50))
    all_trials = [generation.trials for generation in journal.history]
    expected = [0.8] + [trials.particles.phi.mean() for trials in all_trials[:-1]]
    assert [trials.thresholds.phi for trials in all_trials] == pytest.approx(expected)
    assert [trials.particles.phi.max() < 0.3 for trials in all_trials] == [False] * (len(all_trials) - 1) + [True]
    assert "0.3" in reason


class Chopped(coordinator.InProcess):
    def __init__(self, size):
        self.size = size

    def take(self, demand):
        batch = evaluate(self._problem, self._plan, self._next, self._next + self.size)
        self._next = batch.stop
        return [batch]


@pytest.mark.parametrize("settings", [SamplerSettings(particles=60), replace(KERNELS["independent"], particles=60)])
def test_batch_sizes_and_raised_budgets_change_nothing(settings):
    problem = (
        toys.Hidden(np.array([1.0, 0.0])) if settings.summaries else Scored({"x": KNOWN["gamma"][0]}, KNOWN["gamma"][1])
    )
    ends = []
    for size, budgets in ((1, [900]), (37, [200, 555, 900]), (5000, [900])):
        journal = coordinator.InMemory()
        for budget in budgets:
            coordinator.run(problem, replace(settings, max_simulations=budget), 0, Chopped(size), journal)
        last = journal.history[-1]
        assert sum(g.trials.simulations for g in journal.history) + journal.open.simulations == 900
        ends.append((last.posterior.tobytes(), last.weights.tobytes(), journal.open.counts.tobytes()))
    assert len(set(ends)) == 1


@pytest.mark.parametrize(("budget", "named"), [(700, "max_simulations"), (None, "min_acceptance")])
def test_an_unreachable_threshold_stops_with_its_reason(budget, named):
    reason, journal = reason_for(
        toys.quick(), replace(PLAIN, particles=10, first_threshold=0.0, max_simulations=budget)
    )
    assert named in reason and not journal.history and journal.open.simulations == (budget or 10_000)


def test_an_undefined_distance_is_a_counted_rejection():
    problem = Scored(toys.STANDARD, lambda p, rng: math.nan if p["x"] < 0 else rng.random())
    for generation in sample(problem, replace(PLAIN, max_generations=2), 0):
        assert generation.trials.counts[Outcome.UNDEFINED] > 0 and generation.posterior.min() >= 0


@pytest.mark.parametrize("settings", [PLAIN, SamplerSettings(**PAPER | {"target_phi": 0.0}, max_generations=6)])
def test_an_integer_whose_particles_are_all_equal(settings):
    problem = Scored(
        {"n": Prior("uniform", low=1, high=9, integer=True)}, lambda p, rng: abs(p["n"] - 4) + rng.random()
    )
    history = sample(problem, settings, 0)
    assert len(history) == 6 and set(history[-2].posterior.flat) == {4} == set(history[-1].posterior.flat)
    assert history[-1].weights.sum() == pytest.approx(1)
