"""Which column, which rows and which dates: by contents first, and by names second."""

import numpy as np
import pandas as pd
import pytest
from disguises import START, facts, links_of, outbreak, truth, with_births, with_other_rows, with_visits
from linelists import save, started

import tracefit
from tracefit import InputError

CASES = outbreak()
TRUTH = truth(CASES)


def read(folder, cases, contacts=None, **data):
    return started(folder, *(table.to_csv(index=False) for table in (cases, contacts) if table is not None), **data)


@pytest.mark.parametrize("names", [("oireet", "ilmoitus"), ("onset", "дата"), ("mulai", "report_date")])
def test_the_report_is_the_full_date_that_follows_the_onset(tmp_path, names):
    cases = with_births(CASES.assign(onset=CASES.onset.where(CASES.index % 3 > 0)))
    config, _, found = read(tmp_path, cases.rename(columns=dict(zip(("onset", "detected"), names))))
    assert (config["data"]["onset"], config["data"]["detected"]) == names and facts(found) == TRUTH


def test_dates_of_birth_are_never_taken_for_detections(tmp_path):
    cases = with_births(CASES.drop(columns="onset"), "date").rename(columns={"detected": "saapui"})
    assert facts(read(tmp_path, cases)[2]) == TRUTH
    with pytest.raises(InputError, match="data.detected"):
        read(tmp_path, cases.drop(columns="saapui").rename(columns={"date": "nato"}))


def numbered():
    """Each case's contacts in the order of their ids, of whom some became cases."""
    numbers = dict(zip(CASES.id, range(1, 41)))
    links, cases = links_of(CASES).map(numbers.get), CASES.assign(id=CASES.id.map(numbers)).drop(columns="infector")
    contacts = pd.concat([links, pd.DataFrame({"source": range(2, 40, 9)})]).astype("Int64")
    contacts = contacts.sample(frac=1, random_state=0).set_axis(["case_id", "ziek"], axis=1)
    return cases, contacts.assign(contact_id=range(1, len(contacts) + 1))


def test_a_row_number_joins_nothing(tmp_path):
    cases, contacts = numbered()
    assert facts(read(tmp_path, cases, contacts)[2]) == TRUTH
    with pytest.raises(InputError, match="only to number the rows"):
        read(tmp_path, cases, contacts.drop(columns="ziek"))


@pytest.mark.parametrize(
    ("key", "parent", "values"),
    [("KEY", "PARENT_KEY", [f"uuid:{7919 * n:x}" for n in range(40)]), ("_index", "_parent_index", range(40, 0, -1))],
)
def test_the_ends_may_name_cases_by_different_keys(tmp_path, key, parent, values):
    cases, links = CASES.drop(columns="infector").assign(**{key: values}), links_of(CASES)
    contacts = pd.DataFrame({parent: links.source.map(cases.set_index("id")[key]), "contact": links.target})
    config, _, found = read(tmp_path, cases, contacts)
    assert facts(found) == TRUTH and config["data"]["source_key"] == key


def test_links_may_stand_in_several_columns(tmp_path):
    cases, odd = CASES.drop(columns="infector"), CASES.index % 2 > 0
    spread = cases.assign(kontakt1=CASES.infector.where(odd), kontakt2=CASES.infector.where(~odd))
    assert facts(read(tmp_path, spread)[2]) == TRUTH
    links = links_of(CASES)
    wide = links.assign(place=links.groupby("source").cumcount()).pivot(
        index="source", columns="place", values="target"
    )
    assert facts(read(tmp_path, cases, wide.add_prefix("contact ").reset_index())[2]) == TRUTH


@pytest.mark.parametrize(
    ("column", "usual", "others"),
    [
        ("resultado", "Positivo", ["Negativo"] * 9),
        ("PCR", "陽性", ["陰性"] * 4),
        ("statut", "confirmé", ["annulé", "doublon"]),
        ("x", "confirmed", ["withdrawn"] * 3),
    ],
)
def test_rows_that_are_not_cases_are_left_out_and_named(tmp_path, column, usual, others):
    _, said, found = read(tmp_path, with_other_rows(CASES, column, usual, others))
    assert facts(found) == TRUTH and found.left_out["rows_not_cases"] == len(others) and "data.omit leaves out" in said


def test_a_negative_test_for_something_else_leaves_no_case_out(tmp_path):
    _, _, found = read(tmp_path, CASES.assign(hiv_result=["Positive", "Negative"] * 20))
    assert facts(found) == TRUTH and not found.notes


def test_one_of_several_diseases_is_chosen_or_asked_for(tmp_path):
    cases = with_other_rows(CASES, "sairaus", ["Rougeole", "MEASLES"] * 20, ["Choléra", "Dengue", "Dengue"])
    with pytest.raises(InputError, match="holds 3 diseases(?s:.*)--set data.keep.sairaus=MEASLES|=Rougeole"):
        read(tmp_path, cases)
    config = tracefit.init(tmp_path / "cases.csv", out=tmp_path / "measles.toml", disease="measles").path
    assert facts(tracefit.check(config)) == TRUTH
    assert len(read(tmp_path, cases, **{"keep.sairaus": "dengue"})[2].network) == 2
    with pytest.raises(InputError, match="data.keep leaves no row"):
        read(tmp_path, cases, keep={"sairaus": "mumps"})


def test_rows_of_visits_belong_to_their_cases(tmp_path):
    _, _, found = read(tmp_path, with_visits(CASES).rename(columns={"detected": "pvm", "visit": "date"}))
    assert facts(found) == TRUTH and not any(found.left_out.values()) and not found.notes


@pytest.mark.corrected
@pytest.mark.parametrize("name", ["nouveaux cas", "tapaukset"])
def test_daily_counts_are_not_cases(tmp_path, name):
    counts = np.random.default_rng(0).poisson(20 * np.sin(np.linspace(0.1, 3, 30)))
    table = pd.DataFrame({"id": range(30), "date": pd.date_range(START, periods=30), name: counts})
    with pytest.raises(InputError, match=f"'{name}' holds counts .{counts.sum()} cases over 30 days"):
        read(tmp_path, table)
    assert len(read(tmp_path, table, ignore="counts")[2].network) == 30


@pytest.mark.corrected
@pytest.mark.parametrize("placeholder", ["1900-01-01", "1970-01-01", "9999-09-09", "2000-01-01"])
def test_a_date_that_stands_for_unknown_is_a_blank(tmp_path, placeholder):
    known = CASES.index % 3 == 0
    config, said, found = read(tmp_path, CASES.assign(onset=CASES.onset.astype(str).where(known, placeholder)))
    assert facts(found) == TRUTH and np.isnan(found.network.onset).sum() == 26 and "unknown date" in said
    cases = CASES.drop(columns="onset").assign(detected=CASES.detected.astype(str).where(known, placeholder))
    config, _, found = read(tmp_path, cases)
    assert found.left_out["cases_without_date"] == 26 and config["window"]["start"].year == 2021


@pytest.mark.corrected
@pytest.mark.parametrize("form", ["{0.day}/{0.month}/{1}", "{1}-{0:%m-%d}", "{1}{0:%m%d}"])
def test_years_of_the_buddhist_era(tmp_path, form):
    cases = CASES.drop(columns="onset").assign(detected=[form.format(day, day.year + 543) for day in CASES.detected])
    _, said, found = read(tmp_path, cases)
    assert facts(found) == TRUTH and "Buddhist era" in said


def test_mmwr_weeks_begin_on_sunday(tmp_path):
    def days(cells, **data):
        table = pd.DataFrame({"id": range(len(cells)), "detected": cells})
        return tracefit.check({"data": data}, cases=table).to_pandas()[0].detected.tolist()

    sundays = ["2014-12-21", "2014-12-28", "2015-01-04"]
    assert days(["2014-W52", "2014-W53", "2015-W01"], weeks="mmwr") == sundays
    assert days([201452, 201453, 201501], weeks="mmwr", date_format="%G%V") == sundays
    for weeks, data in ((["2014-W53"], {}), ([201453], {"date_format": "%G%V"})):
        with pytest.raises(InputError, match="data.weeks"):
            days(weeks, **data)
    assert started(tmp_path, "id,week\nA,2014-W53\nB,2015-W01")[0]["data"]["weeks"] == "mmwr"


@pytest.mark.corrected
@pytest.mark.parametrize(("form", "unit"), [("%tdMonth_dd,_CCYY", "td"), ("%-d", "td"), ("%tCHH:MM_DD", "tc")])
def test_every_stata_date_format(tmp_path, form, unit):
    CASES.drop(columns="onset").fillna("").to_stata(path := tmp_path / "a.dta", convert_dates={"detected": unit})
    path.write_bytes(path.read_bytes().replace(f"%{unit}".encode().ljust(49, b"\0"), form.encode().ljust(49, b"\0")))
    assert form.encode() in path.read_bytes() and facts(started(tmp_path, path)[2]) == TRUTH


@pytest.mark.parametrize("kept", [["onset"], ["infector"], []])
def test_a_flare_up_is_borne_out_by_its_onsets_or_its_links(tmp_path, kept):
    late = outbreak(1, 3).assign(id=["F0", "F1", "F2"], infector=[None, "F0", "F0"])
    late[["onset", "detected"]] += pd.Timedelta(days=170)
    config, said, found = read(tmp_path, pd.concat([CASES, late[["id", "detected", *kept]]]))
    assert (config["window"]["end"] == late.detected.max().date()) == bool(kept) == ("after the other" not in said)
    early = tracefit.check(tmp_path / "fit.toml", overrides={"window.end": "2021-06-01"})
    assert any("widen the window" in note for note in early.notes) == bool(kept)


def test_a_wrong_year_in_both_dates_is_still_doubted(tmp_path):
    cases = CASES.copy()
    cases.loc[20, ["onset", "detected"]] += pd.Timedelta(days=365)
    config, said, _ = started(tmp_path, save(tmp_path / "a", "xlsx", cases=cases))
    assert config["window"]["end"].year == 2021 and "after the other cases" in said
