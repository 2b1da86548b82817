import shutil

import pandas as pd
import pytest
from harness import command, files_of, json_of

import tracefit


def renamed(outbreak, folder, name):
    cases, contacts = (pd.read_csv(outbreak.parent / file) for file in ("cases.csv", "contacts.csv"))
    cases.assign(id=cases.id.map(name)).sample(frac=1, random_state=0).to_csv(folder / "cases.csv", index=False)
    contacts.map(name).to_csv(folder / "contacts.csv", index=False)
    return shutil.copy(outbreak, folder)


def test_every_known_case_is_ranked_under_its_own_id(outbreak, finished):
    found = json_of("priorities", finished, "--config", outbreak)
    ranked, clusters = pd.DataFrame(found["cases"]), pd.DataFrame(found["clusters"])
    cases, contacts = (pd.read_csv(outbreak.parent / name, dtype=str) for name in ("cases.csv", "contacts.csv"))
    known = cases[cases.detected <= "2020-03-30"].set_index("id").detected
    assert ranked.set_index("id").detected.to_dict() == known.to_dict()
    links = contacts[contacts.isin(set(known.index)).all(axis=1)]
    assert ranked[ranked.links > 0].set_index("id").links.to_dict() == links.stack().value_counts().to_dict()
    cluster = ranked.set_index("id").cluster
    assert cluster[links.source].tolist() == cluster[links.target].tolist()
    assert ranked.expected.is_monotonic_decreasing and clusters.expected.is_monotonic_decreasing
    assert clusters.expected.sum() == pytest.approx(ranked.expected.sum()) and ranked.expected.min() >= 0


def test_ids_stay_text_and_out_of_the_run(outbreak, finished, tmp_path):
    config, before = renamed(outbreak, tmp_path, lambda id: f"=SUM({id})\x1b[2J"), files_of(finished)
    done = command("priorities", finished, "--config", config, "--out", tmp_path / "next.csv")
    assert done.returncode == 0 and "=SUM(" in done.stdout and "\x1b" not in done.stdout
    table = pd.read_csv(tmp_path / "next.csv")
    assert table.id.str.startswith("'=SUM(").all() and files_of(finished) == before
    assert table.expected.tolist() == pytest.approx(tracefit.priorities(finished, outbreak).cases.expected.tolist())
    for out, why in ((tmp_path / "cases.csv", "already exists"), (finished / "next.csv", "inside the run")):
        with pytest.raises(tracefit.InputError, match=why):
            tracefit.priorities(finished, config, out=out)


def test_changed_data_are_refused(outbreak, finished):
    cases, contacts = (pd.read_csv(outbreak.parent / name) for name in ("cases.csv", "contacts.csv"))
    moved = cases.assign(detected=cases.detected.where(cases.id != 5, "2020-03-29"))
    for changed in ({"cases": cases[1:]}, {"cases": moved}, {"contacts": contacts[1:]}):
        with pytest.raises(tracefit.InputError, match="data have changed.*--from"):
            tracefit.priorities(finished, outbreak, **changed)
