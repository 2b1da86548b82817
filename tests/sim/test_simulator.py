import hashlib
from dataclasses import replace

import numpy as np
import pytest
from harness import assert_mean_is, assert_same_mean
from hypothesis import given
from hypothesis import strategies as st

from tracefit.sim import events, plain, world
from tracefit.sim.columns import TRAITS
from tracefit.sim.model import Model
from tracefit.sim.network import GROUP, SEX
from tracefit.sim.parameters import PARAMETERS, REQUIRED
from tracefit.sim.simulator import Future, Simulator

NAMES = ("initial_infected", "keep_partner", "detection_rate", "tracing_rate", "contact_rate", "transmission")
TOY = dict(zip(NAMES, (100, 0.9, 0.001, 0.001, 0.1, 0.005)))
BRISK = dict(zip(NAMES, (4, 0.5, 0.1, 0.3, 0.6, 0.3)))
SMALL = Model(40, "homogeneous", (1.0, 4.0), max_degree=20)
DAYS = 12.0


def features(epidemic, additions=()):
    network = epidemic.network
    degree = np.bincount(network.links.ravel(), minlength=len(network))
    ends = network.labels[network.links]
    counts = [
        len(network),
        len(epidemic.infection_times),
        epidemic.infected_by(DAYS / 2),
        (network.detected < DAYS / 2).sum(),
        network.traced.sum(),
        len(network.links),
        degree.max(initial=0),
        epidemic.contacts,
        *network.labels[:, [0, 1, GROUP]].sum(axis=0),
        *(ends[:, 0, label].astype(int) @ ends[:, 1, label] for label in (SEX, GROUP)),
    ]
    if additions:
        onset, imported = (np.zeros(0) if column is None else column for column in (network.onset, network.imported))
        counts += [network.triangles(), epidemic.undetected_at(0.0), epidemic.undetected_at(DAYS / 3)]
        counts += [(network.detected <= 0).sum(), np.diff(network.detected[network.links]).sum()]
        counts += [(onset < DAYS / 2).sum()] * ("incubation_period" in additions)
        counts += [imported.sum()] * ("import_rate" in additions)
        for name in (name for name, parameter in TRAITS.items() if parameter in additions):
            counts += [network.column(name).sum(), network.column(name)[network.traced].sum()]
        counts += [(np.diff(onset[network.links]) < 0).sum()] if "backward_reach" in additions else []
    return np.concatenate([np.sqrt(counts), counts])


GROUPED = replace(SMALL, groups=("a", "b"))
CASES = {
    "homogeneous": (SMALL, {}),
    "sexual": (replace(SMALL, mixing="sexual", bisexual_share=0.4, female_share=0.7), {"transmission": 0.5}),
    "observed degree only": (replace(SMALL, hidden_weight=0.0), {"keep_partner": 0.2}),
    "hidden degree only": (replace(SMALL, hidden_weight=1.0, degree_exponent=1.0), {}),
    "few candidates": (replace(SMALL, population=5, mixing="sexual"), {"initial_infected": 2, "contact_rate": 2.0}),
    "mid-epidemic": (replace(SMALL, population=100, earlier_cases=88), {}),
    "unrecorded links": (SMALL, {"link_recording": 0.4}),
    "imports": (SMALL, {"import_rate": 0.8, "initial_infected": 0}),
    "superspreading": (SMALL, {"contact_spread": 1.5}),
    "group rates": (
        GROUPED,
        {"groups.a.contact_factor": 0.3, "groups.b.transmission_factor": 2.0, "groups.b.detection_factor": 2.0},
    ),
    "group mixing": (
        replace(GROUPED, mixing="sexual"),
        {"groups.a.share": 2.0, "groups.b.mixing.b": 6.0, "groups.a.mixing.b": 0.2},
    ),
    "changes": (
        replace(SMALL, changes=(("late", 8.0), ("early", 4.0))),
        {
            "import_rate": 0.4,
            "changes.early.contact_factor": 2.0,
            "changes.early.import_factor": 0.2,
            "changes.early.tracing_factor": 0.2,
            "changes.late.transmission_factor": 0.1,
            "changes.late.detection_factor": 3.0,
            "changes.late.tracing_factor": 10.0,
        },
    ),
}


ILLNESS = {"incubation_period": 2.0, "latent_period": 1.0, "infectious_period": 3.0, "detection_rate": 0.5}
ILLNESS |= {"transmission": 0.8, "tracing_rate": 1.0, "keep_partner": 0.2}
ACUTE = {
    "course of illness": (SMALL, ILLNESS | {"come_forward": 0.6, "detection_spread": 0.4, "infectious_spread": 1.0}),
    "quarantine": (
        replace(SMALL, tracing_window=(0.0, 4.0)),
        ILLNESS | {"incubation_period": 3.0, "incubation_spread": 0.8, "tracing_reach": 0.5, "isolation": 0.6},
    ),
    "backward tracing": (
        replace(SMALL, tracing_window=(0.0, 4.0)),
        ILLNESS
        | {"come_forward": 0.4, "tracing_reach": 0.2, "backward_reach": 0.9, "contact_rate": 1.0}
        | {"unseen_infectiousness": 0.2},
    ),
    "a team's records": (
        replace(SMALL, tracing_window=(0.0, 4.0)),
        ILLNESS
        | {"come_forward": 0.5, "tracing_reach": 0.8, "backward_reach": 0.1, "follow_up": 0.7, "testing_delay": 1.0}
        | {"link_recording": 0.4, "listed_recording": 0.8, "non_case_naming": 1.5, "contact_rate": 1.0}
        | {"severe_share": 0.6, "severe_come_forward": 0.9, "severe_delay": 0.3, "misnaming": 0.3},
    ),
    "response and drift": (
        SMALL,
        {"response_cases": 2, "response_days": 2.0, "later_contact_rate": 0.1, "drift": 0.8, "drift_days": 3.0}
        | {"import_rate": 0.1, "later_import_rate": 1.0, "import_drift": 0.8, "detection_rate": 0.3},
    ),
    "households and gatherings": (
        SMALL,
        {"household_share": 0.4, "gathering_share": 0.7, "gathering_size": 4.0, "clique_recording": 0.5}
        | {"link_recording": 0.5, "import_rate": 0.5, "import_party": 3.0, "detection_rate": 0.3},
    ),
    "late reports": (
        replace(SMALL, report_every=3.0, report_on=1.0),
        {"drift": 0.1, "report_delay": 1.5, "detection_rate": 0.3},
    ),
    "running start": (replace(SMALL, warm_up=6.0, warm_up_growth=0.1), ILLNESS | {"come_forward": 0.6}),
}


@pytest.mark.parametrize("case", CASES | ACUTE)
def test_kernel_agrees_with_the_plain_simulator(case):
    model, extra = (CASES | ACUTE)[case]
    simulate, parameters, additions = Simulator(model), BRISK | extra, extra if case in ACUTE else ()
    fast = [features(simulate(parameters, DAYS, seed), additions) for seed in range(3000)]
    slow = [features(plain.simulate(model, parameters, DAYS, seed), additions) for seed in range(300)]
    assert_same_mean(fast, slow)


@pytest.mark.parametrize("groups", [{}, {"gathering_share": 0.8, "gathering_size": 6.0}])
def test_an_infective_infects_contact_rate_times_infectious_period_with_or_without_gatherings(groups):
    """Latency holds the second generation back until all of the first have recovered."""
    slow = {"latent_period": 100.0, "incubation_spread": 0.0, "infectious_period": 4.0, "come_forward": 0.0}
    parameters = BRISK | slow | groups | {"initial_infected": 10, "keep_partner": 0, "transmission": 1}
    simulate = Simulator(Model(10**7, "homogeneous", max_degree=1, hidden_weight=1.0))
    assert_mean_is([len(simulate(parameters, 190, seed).infection_times) - 10 for seed in range(1000)], 24, within=2)


def test_with_no_backward_reach_an_infector_is_never_traced_from_its_infectee():
    model = Model(10**6, "homogeneous", (0.0, 30.0), max_degree=1, hidden_weight=1.0)
    values, later = BRISK | ILLNESS | {"keep_partner": 0, "come_forward": 0.3, "initial_infected": 50}, {}
    for reach in (0.0, 1.0):
        epidemic = Simulator(model)(values | {"backward_reach": reach}, 20, 0)
        traced = np.flatnonzero(epidemic.network.traced)
        later[reach] = np.mean((epidemic.infectors[traced] < 0) | (epidemic.infectors[traced] > traced))
    assert later[0.0] == 0 and later[1.0] > 0.1


def test_a_backward_reach_equal_to_the_forward_one_is_the_papers_rule():
    simulate, values = Simulator(SMALL), BRISK | {"tracing_reach": 0.6}
    for seed in range(20):
        one, other = (simulate(values | more, DAYS, seed).network for more in ({}, {"backward_reach": 0.6}))
        assert one.digest() == other.digest()


def test_neither_room_nor_a_hashed_registry_changes_an_epidemic(monkeypatch):
    model = replace(SMALL, population=50_000)
    roomy = Simulator(model, capacity=1 << 18)
    monkeypatch.setattr(world, "DIRECT", 0)
    for seed in range(10):
        one, other = (
            simulate(BRISK | {"initial_infected": 50}, DAYS, seed)
            for simulate in (roomy, Simulator(model, capacity=16))
        )
        assert one.network.digest() == other.network.digest() and len(one.network) > 16


def test_a_running_start_has_just_the_initial_infectives_and_some_are_traced_from_earlier_cases():
    simulate, crossing = Simulator(replace(SMALL, population=2000, warm_up=20.0)), 0
    for seed in range(20):
        epidemic = simulate(BRISK | {"initial_infected": 30}, DAYS, seed)
        early, late = epidemic.network.detected[epidemic.network.links].T
        assert epidemic.undetected_at(0.0) == 30
        crossing += ((early <= 0) & (late > 0) & epidemic.network.traced[epidemic.network.links[:, 1]]).sum()
    assert crossing > 20


@pytest.mark.parametrize("case", ACUTE)
def test_every_future_has_the_same_past_and_random_numbers_of_its_own(case):
    model, extra = ACUTE[case]
    model, parameters = replace(model, population=3000), BRISK | extra | {"initial_infected": 40, "import_rate": 2}
    past, simulate = Simulator(model)(parameters, 10, 3), Simulator(replace(model, changes=(("now", 10.0),)))
    futures = [simulate(parameters, 20, 3, future=Future(10.0, number)) for number in range(3)]
    futures.append(Simulator(model)(parameters, 20, 3, future=Future(10.0, infections=0)))
    assert {epidemic.network.between(-99, 10).digest() for epidemic in futures} == {past.network.digest()}
    assert {epidemic.undetected_at(10.0) for epidemic in futures} == {past.undetected_at(10.0)}
    assert len({epidemic.network.digest() for epidemic in futures[:3]}) == 3


#: From release 0.1.0. Stored runs replay their epidemics from seeds, so these never change: an addition that is off
#: must draw no random number.
GOLDEN = {
    "homogeneous": "7c4e3d940437f348",
    "sexual": "4eda7156899881bd",
    "observed degree only": "3ded31f3c07859d5",
    "hidden degree only": "f1a40277a8fd6ae8",
    "few candidates": "7c31afe2e75d4fed",
    "mid-epidemic": "0cdcb8c7fd34548b",
    "unrecorded links": "467562d9bbbef3af",
    "imports": "e7afe6c796af8320",
    "superspreading": "87cc2c57c20756be",
    "group rates": "6c21ebb2d7fad1de",
    "group mixing": "47d857696cddf7c0",
    "changes": "d0ec3ffc86dc96ec",
    "toy": "43e1101b45a59846",
}


@pytest.mark.parametrize("case", GOLDEN)
def test_a_seed_gives_the_epidemic_that_it_always_has(case):
    model, extra = CASES.get(case, (Model(5000), TOY))
    total, simulate = hashlib.sha256(), Simulator(model)
    for seed in range(20):
        epidemic = simulate(BRISK | extra, DAYS if case in CASES else 1300, seed)
        network = epidemic.network
        for array in (network.detected, network.labels[:, :4], network.links, epidemic.infection_times):
            total.update(array.tobytes())
    assert total.hexdigest()[:16] == GOLDEN[case]


def acute_digest(case):
    """Of the window, of a future with random numbers of its own, and of the notes that answers are read from."""
    model, extra = ACUTE[case]
    total, model = hashlib.sha256(), replace(model, population=300, changes=(("now", DAYS),))
    for simulate in (Simulator(model), Simulator(model, notes_until=DAYS)):
        for seed in range(20):
            epidemic = simulate(BRISK | extra, 2 * DAYS, seed, future=Future(DAYS, seed % 3))
            network, notes = epidemic.network, epidemic.infections
            arrays = [network.detected, network.labels, network.links, network.onset, network.imported]
            arrays += [notes.infector, notes.recovers, notes.confined, notes.pace.contact_rate] if notes else []
            for array in (epidemic.infection_times, *arrays):
                total.update(b"" if array is None else array.tobytes())
    return total.hexdigest()[:16]


#: From release 0.2.0.
GOLDEN_ACUTE = {
    "course of illness": "ac7c731a369a501b",
    "quarantine": "5de6deff074946cd",
    "response and drift": "c4908ad06c46ae8d",
    "households and gatherings": "054159e10719d646",
    "late reports": "8907019df748859e",
    "running start": "afbe423b0e7388cb",
    # From release 0.4.0.
    "backward tracing": "78565feb9af03231",
    "a team's records": "891430a52fafe3cd",
}


@pytest.mark.parametrize("case", ACUTE)
def test_a_seed_gives_the_acute_epidemic_that_it_always_has(case):
    assert acute_digest(case) == GOLDEN_ACUTE[case]


def test_toy_outbreak_has_the_figures_of_a_literal_implementation():
    simulate = Simulator(Model(5000))
    found = [simulate(TOY, 1300, seed) for seed in range(1000)]
    rows = np.array(
        [
            [len(e.network), e.undetected_at(1300), e.network.traced.sum(), len(e.network.links), e.contacts]
            for e in found
        ]
    )
    means, sds = np.array([96.9, 34.9, 11.6, 42.1, 8582]), np.array([6.3, 6.1, 3.7, 11.2, 616])  # over 600 runs
    assert_mean_is(rows, means, within=sds / 4, error=sds / np.sqrt(600))
    squares = (rows - rows.mean(axis=0)) ** 2
    assert_mean_is(squares, sds**2, within=0.35 * sds**2, error=squares.std(axis=0) / np.sqrt(600))


def test_without_transmission_or_tracing_detections_are_binomial():
    simulate, chance = Simulator(Model(5000)), 1 - np.exp(-0.001 * 500)
    parameters = TOY | {"transmission": 0, "tracing_rate": 0}
    counts = np.array([len(simulate(parameters, 500, seed).network) for seed in range(2000)])
    assert_mean_is(counts, 100 * chance, within=0.5)
    assert_mean_is((counts - 100 * chance) ** 2, 100 * chance * (1 - chance), within=3.5)


def test_a_traced_case_had_a_contact_detected_within_the_tracing_window():
    simulate, traced = Simulator(Model(500)), 0
    for seed in range(20):
        network = simulate(TOY | {"tracing_rate": 0.05}, 1500, seed).network
        gaps = np.diff(network.detected[network.links], axis=1)[:, 0]
        assert set(np.flatnonzero(network.traced)) <= set(network.links[(gaps >= 180) & (gaps <= 720), 1])
        traced += network.traced.sum()
    assert traced > 100


def test_a_woman_never_infects_a_woman():
    epidemic = Simulator(Model(300, female_share=1.0, bisexual_share=1.0))(BRISK | {"transmission": 1}, 30, 0)
    assert epidemic.contacts > 0 and len(epidemic.infection_times) == 4


@pytest.mark.parametrize("records", [{}, {"listed_recording": 0.8, "testing_delay": 1.0, "tracing_rate": 0.1}])
def test_a_longer_run_with_a_later_change_repeats_the_history(records):
    model = Model(3000, "homogeneous", (0.0, 9.0))
    parameters = BRISK | {"contact_spread": 1.0, "import_rate": 0.5, "link_recording": 0.7, "initial_infected": 30}
    parameters |= records
    later = {f"changes.x.{name}_factor": 3.0 for name in ("contact", "detection", "tracing", "import")}
    short = Simulator(model)(parameters, 20, 5).network
    simulate = Simulator(replace(model, changes=(("x", 20.0),)))
    long = simulate(parameters | later, 60, 5).network
    assert len(long) > len(short) > 30
    assert np.array_equal(long.between(0, 20).detected, short.detected)
    if records:  # a case may list an earlier one after day 20, so the links are those on file by then
        long = simulate(parameters | later, 60, 5, future=Future(20)).network
    assert np.array_equal(long.between(0, 20).links, short.links)


def test_a_simulation_does_not_depend_on_what_ran_before_it():
    model, parameters = Model(20_000, "homogeneous"), BRISK | {"contact_spread": 1.0}
    used = Simulator(model, max_events=100_000)
    assert used(parameters | {"initial_infected": 9000}, 100, 1).ending == events.TOO_MANY_EVENTS
    assert used(parameters | {"initial_infected": 500}, 100, 1, max_cases=10).ending == events.TOO_MANY_CASES
    again, fresh = used(parameters, 25, 2), Simulator(model)(parameters, 25, 2)
    assert len(fresh.network) and np.array_equal(again.network.detected, fresh.network.detected)


@given(
    st.integers(1, 30),
    st.sampled_from(["sexual", "homogeneous"]),
    st.sampled_from([0.0, 0.5, 1.0]),
    st.lists(st.sampled_from([0.0, 0.3, 1.0]), min_size=7, max_size=7),
    st.integers(0, 30),
)
def test_any_corner_gives_a_consistent_history(population, mixing, weight, rates, first):
    model = Model(population, mixing, (0.0, 5.0), female_share=weight, hidden_weight=weight)
    parameters = dict(zip((*NAMES, "import_rate", "contact_spread"), (min(first, population), *rates)))
    epidemic = Simulator(model)(parameters, 30, population)
    network = epidemic.network
    assert len(network) <= len(epidemic.infection_times) <= population
    assert np.all(np.diff(network.detected) >= 0) and np.all(epidemic.undetected_at(network.detected) >= 0)
    assert np.all(network.links[:, 0] < network.links[:, 1]) and len(np.unique(network.links, axis=0)) == len(
        network.links
    )


def test_a_household_that_is_formed_later_links_no_earlier_cases():
    leaky = {"household_share": 0.1, "household_size": 6.0, "clique_recording": 1.0, "isolation": 0.0}
    simulate, parameters = Simulator(SMALL), BRISK | leaky | {"initial_infected": 15, "detection_rate": 1.0}
    for seed in range(20):
        shorter, longer = (simulate(parameters, days, seed).network for days in (3, 30))
        assert longer.between(0, 3).digest() == shorter.digest()


@given(
    st.integers(1, 30),
    st.lists(st.sampled_from([None, 0.0, 0.5, 1.0, 3.0]), min_size=len(PARAMETERS), max_size=len(PARAMETERS)),
)
def test_any_mix_of_additions_gives_a_consistent_history(population, values):
    model = Model(population, "homogeneous", (0.0, 5.0), warm_up=values[-1] or 0.0, report_every=values[-2] or 0.0)
    given = zip((item for item in PARAMETERS.items() if item[0] not in REQUIRED), values)
    chosen = {name: np.clip(value, domain.low, domain.high) for (name, domain), value in given if value is not None}
    parameters = BRISK | {"initial_infected": min(population, 4)} | chosen
    epidemic, shorter = (Simulator(model)(parameters, days, population, future=Future(6)) for days in (30, 6))
    network = epidemic.network
    assert network.between(-99, 6).digest() == shorter.network.digest()
    assert epidemic.ending == events.COMPLETE and len(network) <= len(epidemic.infection_times) <= population
    assert np.all(np.diff(network.detected) >= 0) and np.all(epidemic.undetected_at(network.detected) >= 0)
    assert network.onset is None or np.all(network.onset <= network.detected)
    assert np.all(np.diff(network.links) > 0) and len(np.unique(network.links, axis=0)) == len(network.links)
