"""Places, imports and infectors, from a file in which one district grows while the total falls."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from harness import FORMAT_3, THIRD, command, files_of, json_of

import tracefit
from tracefit.pipeline.answers.trends import trend_of

GROWING = "=<b>Riverside"
WEEKLY = {
    "Upland": [6, 14, 30, 34, 22, 11, 4],
    GROWING: [0, 0, 1, 1, 3, 7, 16],
    "Hamlet": [0, 0, 0, 0, 0, 1, 0],
    "": [1] * 7,
}
FIGURES = {"mean", "sd", "q05", "q50", "q95"}


def fitted(folder, cases, cluster):
    cases.to_csv(folder / "cases.csv", index=False)
    small = {"abc.particles": 20, "abc.max_simulations": 200}
    config = tracefit.init(folder / "cases.csv", out=folder / "fit.toml", disease="covid-19", overrides=small).path
    return tracefit.fit(config, folder / "run", scheduler=cluster.address).path


def dates(days):
    return (pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D")).astype(str)


@pytest.fixture(scope="module")
def run(shared, cluster):
    def make(folder):
        rng = np.random.default_rng(0)
        rows = [
            (name, 7 * week + 6 - n % 7)
            for name, weeks in WEEKLY.items()
            for week, count in enumerate(weeks)
            for n in range(count)
        ]
        cases = pd.DataFrame(rows, columns=["district", "day"]).sort_values("day", ignore_index=True)
        cases["id"], cases["household"] = [f"=SECRET{n}" for n in cases.index], [f"SECRET{n // 3}" for n in cases.index]
        sources = [
            cases.id[(cases.district == name) & cases.day.between(day - 8, day - 3)]
            for name, day in zip(cases.district, cases.day)
        ]
        cases["infected_by"] = [rng.choice(some) if len(some) and rng.random() < 0.5 else "" for some in sources]
        folder.mkdir()
        fitted(folder, cases.assign(detected=dates(cases.day.to_numpy())).drop(columns="day"), cluster)

    return shared("places", make) / "run"


def test_the_places_add_up_to_the_whole_and_small_ones_borrow_from_it(run):
    found = json_of("summary", run)
    places, whole = found["places"], found["derived"]["reproduction_number"]
    assert {name: one["recent"][1:] for name, one in places.items()} == {
        name or "unknown": weeks for name, weeks in WEEKLY.items()
    }
    assert all(
        one[key].keys() == FIGURES
        for one in places.values()
        for key in ("reproduction_number", "undetected", "next_cases")
    )
    coming = tracefit.forecast(run).to_pandas().query("quantity == 'detected'")["mean"].iloc[-1]
    for key, total in (("undetected", found["derived"]["undetected"]["mean"]), ("next_cases", coming)):
        assert sum(one[key]["mean"] for one in places.values()) == pytest.approx(total, rel=0.01)
    low, small, high = (places[name]["reproduction_number"]["q50"] for name in ("Upland", "Hamlet", GROWING))
    assert low < min(whole["q50"], small, 1) and max(whole["q50"], small, 1) < high
    assert places[GROWING]["next_cases"]["mean"] > 2 * places["Upland"]["next_cases"]["mean"]
    assert places["Hamlet"]["days_since_last_case"] == 7 and 0.3 < places["Upland"]["indicators"]["share_linked"] < 0.9
    assert (
        sum(one["links"] for one in found["links_between_places"])
        == tracefit.check(run.parent / "fit.toml").to_dict()["links"]
    )


def test_the_first_screen_names_the_one_that_grows_and_names_stay_text(run, tmp_path):
    page = tracefit.report(run, tmp_path / "page.html", config=run.parent / "fit.toml").read_text("utf-8")
    assert "rising in =&lt;b&gt;Riverside" in page[: page.index("</section>")] and GROWING not in page
    assert "Links between places" in page and "Green links are not in the file" in page and "SECRET" not in page
    assert not any(b"SECRET" in content for content in files_of(run).values())
    done = command("summary", run, "--places", tmp_path / "places.csv")
    assert f"Rising in {GROWING}" in done.stdout and pd.read_csv(tmp_path / "places.csv").place[0] == f"'{GROWING}"
    assert GROWING in set(tracefit.priorities(run, run.parent / "fit.toml").cases.place)


def test_infectors_lists_candidates_and_writes_the_tree(run, tmp_path):
    config, before, cases = run.parent / "fit.toml", files_of(run), pd.read_csv(run.parent / "cases.csv")
    files = ["--out=all.csv", "--links=links.csv", "--tree=tree.csv", "--tree=tree.graphml"]
    for _ in range(2):
        done = command("infectors", run, "--config", config, *files, cwd=tmp_path)
        assert done.returncode == 0 and "shared household" in " ".join(done.stdout.split()) and files_of(run) == before
    table = pd.read_csv(tmp_path / "all.csv")
    assert list(table) == ["id", "infector", "chance"] and set(table.id) == set(
        "'" + cases.id[cases.infected_by.isna()]
    )
    assert table.groupby("id").chance.sum().to_numpy() == pytest.approx(1, abs=1e-9) and (table.chance >= 0).all()
    assert table.infector.isna().sum() == table.id.nunique() and not (table.id == table.infector).any()
    graph, tree = nx.read_graphml(tmp_path / "tree.graphml"), pd.read_csv(tmp_path / "tree.csv")
    assert nx.is_branching(graph) and len(graph) == len(cases) and graph.number_of_edges() == len(tree)
    assert (~tree.inferred).sum() == cases.infected_by.notna().sum() == len(pd.read_csv(tmp_path / "links.csv"))
    assert len(json.loads(json.dumps(tracefit.infectors(run, config).to_dict()))["candidates"]) == len(table)
    for keywords, said in (
        ({"out": run.parent / "cases.csv"}, "already exists"),
        ({"tree": run / "tree.csv"}, "inside the run"),
        ({"tree": tmp_path / "tree.png"}, ".csv or .graphml"),
        ({"cases": cases[1:]}, "data have changed"),
    ):
        with pytest.raises(tracefit.InputError, match=said):
            tracefit.infectors(run, config, **keywords)


def test_infectors_takes_an_older_run_and_one_with_no_curve(finished, outbreak):
    for found in (tracefit.infectors(FORMAT_3, THIRD / "fit.toml"), tracefit.infectors(finished, outbreak)):
        assert found.candidates.groupby("id").chance.sum().to_numpy() == pytest.approx(1) and found.tree.inferred.any()
    assert not found.links.directed.any() and (found.links.chance >= found.links.chance_reversed).all()
    with pytest.raises(tracefit.InputError, match="has no places"):
        tracefit.summary(finished, places="places.csv")


def test_local_spread_can_be_over_while_imports_go_on(cluster, tmp_path):
    days = np.concatenate([np.arange(0, 120, 2), np.arange(30) // 2 + 5])
    run = fitted(
        tmp_path,
        pd.DataFrame({"id": range(90), "detected": dates(days), "imported": ["yes"] * 60 + ["no"] * 30}),
        cluster,
    )
    found, bands = (
        tracefit.summary(run),
        pd.concat([(ahead := tracefit.forecast(run)).table, ahead.by_origin]).pivot(
            index="day", columns="quantity", values="mean"
        ),
    )
    local, imported = found.imports["local"], found.imports["imported"]
    assert local["over"] > 0.95 and found.over_given_last_case < 0.7 and local["days_since_last_case"] == 99
    assert (bands.local + bands.imported).tolist() == pytest.approx(bands.detected.tolist())
    assert (
        imported["next_cases"]["mean"] == pytest.approx(bands.imported.iloc[-1])
        and bands.imported.iloc[-1] > 5 * bands.local.iloc[-1]
    )
    printed = " ".join(command("summary", run).stdout.split())
    assert "Is it over? Locally, yes." in printed and "60 of 90 cases" in printed


def test_local_spread_that_goes_on_is_not_over(steered):
    assert tracefit.summary(steered).imports["local"]["over"] < 0.3


@pytest.mark.parametrize(
    ("counts", "word"),
    [
        ([1, 7, 20], "rising"),
        ([10, 12, 17, 22], "rising"),
        ([32, 35, 13], "falling"),
        ([9, 1, 3], "no clear change"),
        ([400, 410, 470], "no clear change"),
        ([5, 0, 0], "no recent cases"),
    ],
)
def test_a_trend_is_a_clear_change(counts, word):
    assert trend_of(np.repeat(np.arange(1.0, len(counts) + 1), counts), len(counts), 1)["trend"] == word
