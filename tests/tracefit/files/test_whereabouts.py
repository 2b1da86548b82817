"""Places, households and coordinates: what `init` finds, and how they are read."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import tracefit
from tracefit.config import loading
from tracefit.files import linelist

CASES = pd.DataFrame(
    {"id": [f"C{n}" for n in range(60)], "detected": pd.date_range("2024-01-01", periods=60).astype(str)}
)


def guessed(tmp_path, **columns):
    CASES.assign(**{name: np.resize(cells, 60) for name, cells in columns.items()}).to_csv(
        tmp_path / "cases.csv", index=False
    )
    path = tracefit.init(tmp_path / "cases.csv", out=tmp_path / "fit.toml").path
    return tomllib.loads(path.read_text("utf-8"))["data"]


def read(table, **keys):
    return linelist.read(loading.load({"data": keys}, cases=table))


@pytest.mark.parametrize("name", ["district", "Health Zone", "zone_de_sante", "ward", "village_name", "admin2"])
def test_init_finds_the_place(tmp_path, name):
    assert guessed(tmp_path, **{name: ["North", "South", "East"]})["place"] == name


def test_init_takes_the_finest_place_with_enough_cases_and_leaves_facts_about_places(tmp_path):
    data = guessed(
        tmp_path,
        province=["P1", "P2"],
        district=["D1", "D2", "D3", "D4"],
        village=[f"V{n}" for n in range(20)],
        household=[f"H{n // 3}" for n in range(60)],
        household_size=[2, 3, 4],
        area_type=["urban", "rural"],
        hospital=["yes", "no"],
        gps_lat=np.linspace(1.01, 2, 60),
        gps_lon=np.linspace(30.01, 31, 60),
    )
    assert (data["place"], data["shared"]) == ("district", ["province", "village", "household"])
    assert data["coordinates"] == ["gps_lon", "gps_lat"]


def test_an_address_is_no_place(tmp_path):
    addresses = [f"{min(n, 55)} Secret Street" for n in range(60)]
    assert "place" not in guessed(tmp_path, location=addresses)
    with pytest.raises(tracefit.InputError, match="56 values for 60 cases, as an address would") as refusal:
        read(CASES.assign(location=addresses), place="location")
    assert "Secret" not in str(refusal.value)


def test_spellings_are_one_place_and_a_blank_is_none():
    cells = np.resize(["North Kivu", "north kivu ", "NORTH  KIVU", "North Kivu", "", "Ituri\x1b"], 60)
    for table in (CASES.assign(zone=cells), CASES.assign(zone=cells)[::-1]):
        network = read(table, place="zone").network
        assert network.places == ("Ituri", "North Kivu") and network.place[:6].tolist() == [1, 1, 1, 1, -1, 0]
    assert read(CASES.assign(place=cells)).network.place is None  # an older config does not name it


def test_a_case_may_have_several_venues_in_a_cell_or_in_rows():
    table = CASES[:3].assign(venue=["Gym; bar", "gym", ""], district="A")
    table = pd.concat([table, table[2:].assign(venue="Bar")])
    found = read(table, shared="venue", place="district")
    members = found.whereabouts.shared["venue"].toarray()
    assert (members @ members.T).tolist() == [[2, 1, 1], [1, 1, 0], [1, 0, 1]] and found.network.places == ("A",)


def test_two_people_with_one_id_are_not_one_case_with_two_households():
    table = CASES[:3].assign(household=["H1", "H1", "H2"], district="A")
    with pytest.raises(tracefit.InputError, match="duplicate id"):
        read(pd.concat([table, table[2:].assign(household="H3", district="B")]), shared="household", place="district")


def test_degrees_become_kilometres_and_what_is_no_coordinate_is_named():
    table = CASES[:5].assign(lat=["60", "60,0", "61", "north", "0"], lon=["10", "11", "10", "10", "0"])
    found = read(table, coordinates=["lat", "lon"])
    points = found.whereabouts.coordinates
    assert np.hypot(*(points[1:3] - points[0]).T) == pytest.approx([55.6, 111.2], abs=0.1)
    assert np.isnan(points[3:]).all() and "'north' is not a coordinate" in " ".join(found.notes)
    with pytest.raises(tracefit.InputError, match="two columns"):
        read(table, coordinates=["lat"])
