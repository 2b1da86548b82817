"""`init` reads links as a transmission tree only if they are one."""

import itertools
import tomllib

import branching
import numpy as np
import pandas as pd
import pytest

import tracefit
from tracefit.files.direction import as_infections


@pytest.fixture
def files(tmp_path):
    return branching.files_of(branching.outbreak(3, [1.2] * 50, k=0.5), 50, tmp_path)


def started(*files, **options):
    found = tracefit.init(*files, out=files[0].with_name("fit.toml"), **options)
    return tomllib.loads(found.path.read_text("utf-8"))["data"]["direction"], found


def gaps_in(config):
    network = tracefit.check(config).network
    known = network.infector >= 0
    return sorted(network.onset[known] - network.onset[network.infector[known]])


def true_gaps(files):
    onset, links = pd.read_csv(files[0], index_col="id", parse_dates=["onset"]).onset, pd.read_csv(files[1])
    return sorted((onset[links.target].to_numpy() - onset[links.source].to_numpy()) / np.timedelta64(1, "D"))


def test_infections_are_read_whichever_way_they_are_written(files):
    expected, links = true_gaps(files), pd.read_csv(files[1])
    listed = pd.read_csv(files[0]).assign(source_case=lambda cases: cases.id.map(links.set_index("target").source))
    listed.to_csv(files[0].with_name("listed.csv"), index=False)
    links.set_axis(["target", "source"], axis=1).to_csv(files[0].with_name("back.csv"), index=False)
    for given, direction in (
        (files, "forward"),
        ((files[0], files[0].with_name("back.csv")), "backward"),
        ((files[0].with_name("listed.csv"),), "forward"),
    ):
        guessed, found = started(*given)
        assert (guessed, gaps_in(found.path)) == (direction, expected)
        found.path.unlink()


def _cliques(links, cases):
    groups = [[source, *group] for source, group in links.groupby("source").target]
    return [pair for group in groups for pair in itertools.combinations(group, 2)]


def _by_date(links, cases):
    return [sorted(pair, key=cases.set_index("id").detected.get) for pair in links.to_numpy().tolist()]


def _with_well_contacts(pairs):
    return np.vstack([pairs + [0, 9000 * n] for n in range(4)])


NOT_TREES = {
    "shuffled": lambda links, cases: np.random.default_rng(0).permuted(links.to_numpy(), axis=1),
    "both ways": lambda links, cases: np.vstack([links.to_numpy(), links.to_numpy()[:, ::-1]]),
    "cliques": _cliques,
    "in order of report": _by_date,
    "a list of contacts in cliques": lambda links, cases: _with_well_contacts(np.array(_cliques(links, cases))),
}


@pytest.mark.parametrize("kind", NOT_TREES)
def test_other_links_are_not_a_tree(files, kind):
    pairs = NOT_TREES[kind](pd.read_csv(files[1]), pd.read_csv(files[0]))
    pd.DataFrame(pairs, columns=["source", "target"]).to_csv(files[1], index=False)
    guessed, found = started(*files)
    assert guessed == "none" and tracefit.check(found.path).network.infector is None


def test_well_contacts_leave_a_tree_a_tree(files):
    expected, pairs = true_gaps(files), _with_well_contacts(pd.read_csv(files[1]).to_numpy())
    pd.DataFrame(pairs, columns=["source", "target"]).to_csv(files[1], index=False)
    guessed, found = started(*files)
    assert guessed == "forward" and len(gaps_in(found.path)) > 0.9 * len(expected)
    assert np.mean(gaps_in(found.path)) == pytest.approx(np.mean(expected), rel=0.1)


def test_a_direction_that_the_links_cannot_have_is_doubted(files):
    _, found = started(*files, overrides={"data.direction": "backward"})
    assert any("second infector" in warning for warning in found.warnings)


@pytest.mark.parametrize(("disease", "disagrees"), [("covid-19", False), ("sars", True)])
def test_init_says_when_the_links_and_the_disease_disagree(files, disease, disagrees):
    assert any("disagree" in warning for warning in started(*files, disease=disease)[1].warnings) == disagrees


@pytest.mark.parametrize("backward", [0.0, 0.5])
def test_a_lists_pairs_are_turned_by_their_dates_only_as_far_as_the_team_traces_backward(backward):
    """Serial intervals have a mean of 5 and an sd of 4, so the order of onsets alone is wrong for a tenth."""
    rng, size = np.random.default_rng(0), 1000
    pairs = np.arange(2 * size).reshape(-1, 2)
    onset = np.column_stack([np.zeros(size), rng.normal(5, 4, size)]).ravel()
    written = np.where(rng.random((size, 1)) < backward, pairs[:, ::-1], pairs)
    found = as_infections(written, onset + 3, onset)
    wrong = np.mean(found[:, 0] > found[:, 1])
    assert len(found) == size and wrong < (0.106 + 3 * np.sqrt(0.1 * 0.9 / size) if backward else 0.02)
