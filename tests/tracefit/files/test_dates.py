"""Dates that cannot be right are named, and do not scale what `init` proposes."""

import datetime
import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from linelists import save, started

import tracefit
from tracefit import InputError

MARCH = [f"2021-03-{day:02}" for day in range(2, 26)]


def text(dates, **columns):
    return pd.DataFrame({"id": [f"C{at}" for at in range(len(dates))], "detected": dates, **columns}).to_csv(
        index=False
    )


def days(found):
    return found.to_pandas()[0].detected.tolist()


@pytest.mark.parametrize(
    ("wrong", "reason"),
    [
        (["2012-03-20"], "9 years before"),
        (["2020-03-20", "2020-03-21"], "347 days before.*row 27: 2 rows"),
        (["2201-03-20"], "in the future"),
        (["2021-05-03"], "swapped, for 2021-03-05"),
        (["2021-10-03", "1899-12-30"], "swapped, for 2021-03-10"),
    ],
)
def test_a_wrong_date_is_named_and_has_no_say(tmp_path, wrong, reason):
    clean = started(tmp_path, text(MARCH))[0]
    config, said, found = started(tmp_path, text(MARCH + wrong))
    assert config == clean and re.search(f"row 26.*{reason}", said)
    assert any("row 26" in note for note in found.notes)


@given(st.integers(0, 10**6), st.integers(10, 300), st.sampled_from([20, 60, 400, 5000]))
def test_an_ordinary_epidemic_raises_no_doubt(seed, cases, length):
    offsets = np.random.default_rng(seed).beta(3, 3, cases) * min(length, 5 * cases)
    dates = pd.Timestamp("2005-01-01") + pd.to_timedelta(seed % 365 + offsets.astype(int), "D")
    found = tracefit.check({}, cases=pd.DataFrame({"id": range(cases), "detected": dates}))
    assert len(found.notes) == 1 and "no case is linked" in found.notes[0]


def test_a_fit_has_a_doubted_case_only_if_its_window_does(tmp_path, cluster):
    started(tmp_path, text([*MARCH, "2020-11-20"]))
    small = {"abc.particles": 4, "abc.max_generations": 1}
    for name, start, left_out in (("without", "2021-02-20", 1), ("with", "2020-11-01", None)):
        chosen = small | {"window.start": start, "parameters.import_rate": 0.1}
        run = tracefit.fit(tmp_path / "fit.toml", tmp_path / name, overrides=chosen, scheduler=cluster.address)
        stored = json.loads((run.path / "zarr.json").read_text("utf-8"))["attributes"]
        assert (
            stored["left_out"].get("cases_with_doubted_date") == left_out and not stored["config"]["model"]["warm_up"]
        )
        assert len(tracefit.priorities(run, tmp_path / "fit.toml").cases) == 24 + (name == "with")


@pytest.mark.parametrize("kind", ["xlsx", "ods", "csv"])
@pytest.mark.parametrize("pattern", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.corrected
def test_dates_that_a_spreadsheet_swapped_are_swapped_back(tmp_path, kind, pattern):
    dates = list(map(datetime.date.fromisoformat, MARCH))
    cells = [date.strftime(pattern) if date.day > 12 else date.replace(month=date.day, day=3) for date in dates]
    _, said, found = started(
        tmp_path, save(tmp_path / "a", kind, cases=pd.DataFrame({"id": range(24), "detected": cells}))
    )
    assert days(found) == MARCH and "swapped" in said and "10 rows" in said


def test_a_change_of_style_on_the_13th_is_not_a_swap(tmp_path):
    cells = [date if date < "2021-03-13" else f"{date[-2:]}/03/2021" for date in MARCH]
    _, said, found = started(tmp_path, text(cells))
    assert days(found) == MARCH and "seems to have swapped" not in said


def test_onsets_that_cannot_be_right_are_named_and_unknown(tmp_path):
    _, said, found = started(
        tmp_path, text(MARCH, onset=["2021-06-02", "2020-03-01", "fever", "2021-03-09", *MARCH[2:-2]])
    )
    assert np.isnan(found.network.onset).tolist() == [True] * 3 + [False] * 21
    assert all(part in said for part in ("92 days after", "367 days before", "row 4, column 'onset': 'fever'"))


@pytest.mark.parametrize(
    ("cells", "pattern"),
    [
        (["2021-W09", "2021W14"], None),
        (["week 9, 2021", "2021年第14周"], None),
        (["2021-W09", "2021-W14"], "%Y-W%W"),
        (["202109", "202114"], "%G%V"),
        (["2021/9", "2021/14"], "%Y/%V"),
    ],
)
def test_weeks_are_weeks(tmp_path, cells, pattern):
    config, said, found = started(tmp_path, text(cells), **({"date_format": pattern} if pattern else {}))
    assert days(found) == ["2021-03-01", "2021-04-05"] and config["model"]["report_every"] == 7 and "has weeks" in said


@pytest.mark.parametrize("cells", [["2021-03", "2021-05"], ["March 2021", "May 2021"], ["202103", "202105"]])
def test_months_are_refused_unless_a_format_asks_for_them(tmp_path, cells):
    with pytest.raises(InputError, match="month.*date_format"):
        started(tmp_path, text(cells))
    _, said, found = started(tmp_path, text(["2021-03", "2021-05"]), date_format="%Y-%m")
    assert days(found) == ["2021-03-01", "2021-05-01"] and "has months" in said


@pytest.mark.parametrize(("first", "program"), [(44257, "Excel"), (18688, "R"), (22341, "Stata")])
def test_day_counts_get_their_programs_origin(tmp_path, first, program):
    _, said, found = started(tmp_path, text([first, first + 17]))
    assert days(found) == ["2021-03-02", "2021-03-19"] and f"as in {program}" in said


def test_any_date_can_be_the_origin(tmp_path):
    assert days(started(tmp_path, text([0, 17]), date_origin="2021-03-02")[2]) == ["2021-03-02", "2021-03-19"]


def test_a_bad_cell_is_blamed_and_not_its_neighbours(tmp_path):
    with pytest.raises(InputError, match="^[^\n]*row 5.*'soon' is not a date. Correct"):
        started(tmp_path, text([44257, "19/03/2021", 44270, "soon", 44280]))
