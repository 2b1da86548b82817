"""What a tracing team keeps beside dates and links: `init` finds it, `check` says so, and faults are named."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from harness import OUTSIDE, needs_outside_data

import tracefit
from benchmarks.support import listed
from tracefit.errors import InputError


@pytest.fixture(scope="module")
def team():
    return listed.outbreak(3, (60, 120))


def started(folder, cases, contacts=None, **overrides):
    tables = {"cases.csv": cases} | ({} if contacts is None else {"contacts.csv": contacts})
    for name, table in tables.items():
        table.to_csv(folder / name, index=False)
    (folder / "fit.toml").unlink(missing_ok=True)
    path = tracefit.init(*(folder / name for name in tables), out=folder / "fit.toml", overrides=overrides).path
    return tomllib.loads(path.read_text("utf-8")), tracefit.check(path, problems=folder / "rows.csv")


def test_whole_files_are_read_unaided_and_both_kinds_of_link_count(team, tmp_path):
    cases, contacts = team.cases, team.contacts
    config, found = started(tmp_path, cases, contacts)
    data, read = config["data"], found.to_dict()
    assert data["contact_list"] == {"setting": "setting", "listed": "listed"}
    assert (data["links"], data["severe"], data["died"]) == ("infected_by", "hospitalised", "outcome")
    assert data["direction"] == "forward" and data["outcome_date"] == "date_of_death"
    pairs = {frozenset(pair) for pair in (*zip(contacts.source, contacts.target), *zip(cases.id, cases.infected_by))}
    assert read["links"] == sum(pair <= set(cases.id) for pair in pairs) > contacts.target.isin(cases.id).sum()
    assert read["contact_list"]["not_cases"] == contacts.target[~contacts.target.isin(cases.id)].nunique()
    assert read["contact_list"]["settings"] == contacts.setting.value_counts().to_dict()
    assert read["names_non_case"] == (cases.infected_by.notna() & ~cases.infected_by.isin(cases.id)).sum() > 3
    assert read["severe"] == (cases.hospitalised == "yes").sum() and read["died"] == (cases.outcome == "died").sum()
    assert found.network.names_case.sum() == cases.infected_by.isin(cases.id).sum()
    assert found.network.listed.sum() == cases.id.isin(contacts.target).sum()
    assert not any(read["left_out"].values()) and not found.notes
    assert config["parameters"]["come_forward"]["low"] <= 0.05 and "backward_reach" in config["parameters"]
    assert f"{read['contact_list']['not_cases']:,} are not cases" in " ".join(found.about_tracing())

    shuffled = started(tmp_path, cases.sample(frac=1, random_state=1), contacts.sample(frac=1, random_state=2))[1]
    np.testing.assert_equal(shuffled.network.arrays(), found.network.arrays())


def test_a_full_contact_list_gives_the_infectors_that_its_links_between_cases_do(team, tmp_path):
    cases, contacts = team.cases[["id", "detected", "onset"]], team.contacts[["source", "target"]]
    config, whole = started(tmp_path, cases, contacts)
    few = started(tmp_path, cases, contacts[contacts.target.isin(cases.id)])[1]
    assert config["data"]["direction"] == "forward" and config["data"]["contact_list"] == {}
    assert (whole.network.infector == few.network.infector).mean() > 0.95 and (few.network.infector >= 0).sum() > 10


def test_contacts_may_have_a_sheet_of_their_own(team, tmp_path):
    well = team.contacts[~team.contacts.target.isin(team.cases.id)].drop_duplicates("target")
    statuses = np.resize(["COMPLETED", "Under follow-up", "LOST_TO_FOLLOW_UP"], len(well))
    sheets = {
        "Cases": team.cases.drop(columns="infected_by"),
        "Contacts": pd.DataFrame({"contact_id": well.target, "Date listed": well.listed, "Follow-up status": statuses}),
        "Relationships": team.contacts.drop(columns="listed").rename(columns={"setting": "Exposure type"}),
    }
    with pd.ExcelWriter(tmp_path / "export.xlsx") as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False)
    found = tracefit.check(tracefit.init(tmp_path / "export.xlsx", out=tmp_path / "fit.toml").path)
    read = found.to_dict()["contact_list"]
    assert read["listed"] == read["not_cases"] == len(well) and len(read["settings"]) == 3
    assert read["statuses"]["lost"] == len(well) // 3
    assert found.network.listed is None  # links between cases have no date, so they may have been found afterwards


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("asymptomatic", lambda severe: np.where(severe, "no", "yes")),
        ("Severity", lambda severe: np.where(severe, "Severe", "mild")),
        ("date of admission", lambda severe: np.where(severe, "2024-02-01", "")),
    ],
)
def test_severity_is_read_however_it_is_written(team, name, written, tmp_path):
    severe = team.cases.hospitalised == "yes"
    cases = team.cases[["id", "detected", "onset"]].assign(**{name: written(severe)})
    network = started(tmp_path, cases)[1].network
    assert network.severe.min() == 0 and network.severe.sum() == severe.sum()


def test_severity_informs_the_fit_only_if_the_traced_are_milder(team, tmp_path):
    spontaneous, turn = team.cases["mode"] == "spontaneous", np.arange(len(team.cases)) % 4
    for severe, informs in ((spontaneous & (turn > 0), True), (turn > 0, False)):
        config = started(tmp_path, team.cases.assign(hospitalised=severe), team.contacts)[0]
        assert ("severe_share" in config["parameters"]) == informs


def test_a_stray_id_or_two_is_a_slip_and_not_a_missed_infection(team, tmp_path):
    cases = team.cases.assign(infected_by=team.cases.infected_by.where(team.cases.infected_by.isin(team.cases.id)))
    cases.loc[20, "infected_by"] = "P99999"
    config, found = started(tmp_path, cases)
    assert "non_case_infectors" not in config["data"] and "'P99999' matches no case" in " ".join(found.notes)


def test_contradictory_rows_are_named(team, tmp_path):
    contacts, cases = team.contacts.copy(), team.cases.copy()
    contacts.loc[len(contacts) - 1, "listed"] = "2023-12-20"
    cases.loc[row := cases.onset.last_valid_index(), "date_of_death"] = "2023-12-25"
    notes = " ".join(started(tmp_path, cases, contacts)[1].notes)
    assert f"row {len(contacts) + 1}, column 'listed': the contact was listed on '2023-12-20', before its case" in notes
    assert f"row {row + 2}, column 'date_of_death': the outcome on '2023-12-25' comes before the onset" in notes
    assert len(pd.read_csv(tmp_path / "rows.csv").query("outcome == 'doubted'")) == 2


def test_columns_that_look_useful_and_are_unused_are_named(team, tmp_path):
    started(tmp_path, team.cases, team.contacts)
    data = {"cases": tmp_path / "cases.csv", "contacts": tmp_path / "contacts.csv"}
    notes = " ".join(tracefit.check({"data": data}).notes)
    assert all(word in notes for word in ("'hospitalised'", "'outcome'", "'infected_by'", "data.contact_list"))
    notes = " ".join(tracefit.check({"data": data | {"contact_list": {"listed": "listed"}}}).notes)
    assert "'setting' (where each contact was exposed: data.contact_list.setting)" in notes
    with pytest.raises(InputError, match=r"no column 'place' \(data.contact_list.setting\)"):
        tracefit.check({"data": data | {"contact_list": {"setting": "place"}}})


def test_a_rare_setting_is_not_kept_by_name(team, tmp_path):
    contacts = team.contacts.copy()
    contacts.loc[:1, "setting"] = "Mrs Okafor's flat", " HOUSEHOLD"
    settings = started(tmp_path, team.cases, contacts)[1].network.contact_list.settings
    assert sorted(settings) == ["community", "household", "other", "work"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"positive": 301}, r"survey: it has more positive tests \(301\) than tests \(300\)"),
        ({"population": None}, "needs `population`"),
        ({"on": "2020-01-01"}, "survey.on = 2020-01-01 is before the window"),
        ({"sensitivty": 1}, "unknown key survey.sensitivty.*'sensitivity'"),
    ],
)
def test_an_impossible_survey_is_refused(team, change, message, tmp_path):
    with pytest.raises(InputError, match=message):
        started(tmp_path, team.cases[["id", "detected"]], survey=team.survey | change)


@needs_outside_data
def test_a_field_database_export_is_read_whole(tmp_path):
    path = tracefit.init(OUTSIDE / "known/three-zones/export.xlsx", out=tmp_path / "fit.toml", disease="ebola").path
    found = tracefit.check(path)
    assert found.to_dict()["contact_list"]["not_cases"] == 2788 and (found.network.infector >= 0).sum() > 100
    assert {"died", "isolated", "outcome_date"} <= found.network.known_columns()
