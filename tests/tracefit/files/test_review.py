"""The look at what was read: each doubt names its cause and its key, and reaches the report."""

import json

import numpy as np
import pandas as pd
import pytest
from disguises import facts, links_of, outbreak, truth, with_births, with_other_rows
from harness import OUTSIDE, needs_outside_data
from linelists import started

import tracefit
from tracefit.config.schema import DOUBTS

CASES = outbreak()
LINKED = {"links": "infector"}
SHUFFLED = links_of(CASES).assign(source=lambda links: np.random.default_rng(0).permutation(links.source))
#: For each doubt: the cases, the contacts, the config, and what it must say.
DOUBTED = {
    "diseases": (with_other_rows(CASES, "disease", "mpox", ["measles"] * 3), None, {"data": LINKED}, "data.keep"),
    "not_cases": (with_other_rows(CASES, "tulos", "kyllä", ["ei"] * 8), None, {"data": LINKED}, "8 rows have 'ei'"),
    "lost_dates": (CASES.assign(detected=CASES.detected[:30]), None, {"data": LINKED}, "10 of 40 cases"),
    "birth_dates": (with_births(CASES.drop(columns="infector")), None, {"data": {"detected": "nato"}}, "spans decades"),
    "late_onsets": (CASES, None, {"data": LINKED | {"detected": "onset", "onset": "detected"}}, "data.onset"),
    "long_window": (
        CASES,
        None,
        {"data": LINKED, "window": {"start": "2021-03-01", "end": "2024-03-01"}},
        "window.end",
    ),
    "few_links": (CASES, links_of(CASES).assign(target=lambda links: links.target + "0"), {}, "give only 0"),
    "random_links": (CASES, SHUFFLED, {}, "no closer in time"),
    "unread_links": (CASES, None, {}, "data.links"),
}


@pytest.mark.parametrize("name", DOUBTED)
def test_a_doubt_is_told_and_can_be_dismissed(name):
    cases, contacts, config, words = DOUBTED[name]

    def told(ignore):
        found = tracefit.check(config, cases=cases, contacts=contacts, overrides={"data.ignore": ignore})
        return [note for note in found.notes if f'"{name}"' in note]

    assert name in DOUBTS and words in told([])[0] and not told([name])


def test_a_sound_file_raises_none():
    assert not tracefit.check({"data": LINKED}, cases=with_births(CASES)).notes


def test_a_mention_that_matches_no_case_is_named_by_its_row():
    cases = CASES.assign(infector=CASES.infector.mask(CASES.index == 9, "C005, C066"))
    assert (
        "row 11" in (said := "".join(tracefit.check({"data": LINKED}, cases=cases).notes))
        and "'C066' matches no case" in said
    )


def test_the_report_has_the_doubts_but_no_cell_or_name(tmp_path, cluster):
    cases = with_other_rows(CASES, "secret", "confirmed", ["withdrawn"] * 2).assign(infector=SHUFFLED.source)
    cases.loc[3:8, "onset"] = pd.Timestamp("1900-01-01")
    started(tmp_path, cases.to_csv(index=False))
    small = {"abc.particles": 8, "abc.max_generations": 1, "abc.futures": 1}
    run = tracefit.fit(tmp_path / "fit.toml", tmp_path / "run", overrides=small, scheduler=cluster.address)
    top = tracefit.report(run, tmp_path / "page.html").read_text("utf-8").partition("What happened")[0]
    assert all(words in top for words in ("2 rows that are not cases", "onset was doubted in", "no closer in time"))
    stored = json.dumps(json.loads((run.path / "zarr.json").read_text("utf-8")))
    assert not any(word in stored for word in ("secret", "withdrawn", "C00"))


@pytest.mark.parametrize(
    "cases",
    [
        CASES.assign(classification=np.where(CASES.infector.isna(), "index", "contact")),
        CASES.assign(id=range(40), infector="household " + CASES.infector.str[1:].str.lstrip("0").replace("", "0")),
    ],
)
def test_what_the_first_release_read_with_its_own_config(tmp_path, releases, cases):
    cases.drop(columns="onset").rename(columns={"infector": "links"}).to_csv(tmp_path / "a.csv", index=False)
    if releases[0].reads([tmp_path / "a.csv"], config := tmp_path / "fit.toml") is None:
        pytest.skip("there is no git history here with the first release")
    assert facts(tracefit.check(config)) == truth(CASES)
    config.write_text("\n".join(line.partition("#")[0] for line in config.read_text("utf-8").splitlines()))
    assert facts(tracefit.check(config)) == truth(CASES)


@needs_outside_data
def test_the_published_line_lists_raise_no_doubt_but_of_unused_contacts():
    for config in sorted((OUTSIDE / "data").glob("*/fit.toml")):
        doubts = [note for note in tracefit.check(config).notes if "data.ignore" in note or "no case" in note]
        unused = ["lists contacts who are not cases" in note for note in doubts]
        assert unused == [True] * (config.parent.name == "taiwan"), config
