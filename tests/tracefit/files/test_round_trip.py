"""A random synthetic outbreak, written in a random mix of forms, comes back from `init` as the same network."""

import disguises
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, event, given, settings
from hypothesis import strategies as st
from linelists import HOLD_SEVERAL, WRITERS, facts, save, started

import tracefit

IDS = {
    "numbers": str,
    "codes": "SK_{}".format,
    "padded": "C{:04}".format,
    "uuids": lambda n: f"{n * 2654435761 % 16**8:08x}-a1b2",
}
DATES = {
    "typed": lambda dates: dates,
    "iso": lambda dates: dates.dt.strftime("%Y-%m-%d"),
    "day first": lambda dates: dates.dt.strftime("%d/%m/%Y"),
    "month first": lambda dates: dates.dt.strftime("%m/%d/%y"),
    "named": lambda dates: dates.dt.strftime("%d %b %Y"),
    "chinese": lambda dates: dates.dt.strftime("%Y年%m月%d日"),
    "excel": lambda dates: (dates - pd.Timestamp("1899-12-30")).dt.days,
    "r": lambda dates: (dates - pd.Timestamp("1970-01-01")).dt.days,
}
NAMES = [
    ("id", "detected", "sex", "infector", "source", "target"),
    ("case_no", "confirm_date", "gender", "infected_by", "infector_case", "infectee_case"),
    ("PatientID", "DateReported", "Sex", "SourceCase", "FromID", "ToID"),
]
PROSE = ["{}", "case {}", "#{}", "{} (wife)", "son of {}", "case {}, ward 3", "病例{}的同事", "case {} on 2/3/2021"]


def outbreak(rng):
    size = int(rng.integers(8, 40))
    days = np.sort(rng.integers(0, 30, size))
    cases = pd.DataFrame({"id": rng.permutation(size) + 1, "sex": rng.choice(["M", "F"], size)})
    cases["detected"] = pd.Timestamp("2021-01-01") + pd.to_timedelta(days + rng.integers(300), "D")
    later = [case for case in range(1, size) if case < 4 or rng.random() < 0.7]
    return cases, pd.DataFrame(
        [(cases.id[rng.integers(case)], cases.id[case]) for case in later], columns=["source", "target"]
    )


@settings(max_examples=120)
@given(
    seed=st.integers(0, 10**6),
    kind=st.sampled_from(sorted(WRITERS)),
    ids=st.sampled_from(sorted(IDS)),
    dates=st.sampled_from(sorted(DATES)),
    names=st.sampled_from(NAMES),
    shape=st.sampled_from(["two files", "one file", "column", "prose"]),
    faults=st.sets(st.sampled_from(["repeat", "discarded", "decoys"])),
)
def test_the_same_network_or_a_named_cause(tmp_path_factory, seed, kind, ids, dates, names, shape, faults):
    folder, rng = tmp_path_factory.mktemp("trip"), np.random.default_rng(seed)
    cases, contacts = outbreak(rng)
    expected = facts(tracefit.check({}, cases=cases, contacts=contacts))
    cases, contacts = (
        cases.assign(id=cases.id.map(IDS[ids]), detected=DATES[dates](cases.detected)),
        contacts.map(IDS[ids]),
    )
    if shape in ("column", "prose"):
        cells = [rng.choice(PROSE if shape == "prose" else ["{}"]).format(source) for source in contacts.source]
        cases["links"] = cases.id.map(dict(zip(contacts.target, cells)))
    if "decoys" in faults:
        cases = cases.assign(contacts=rng.poisson(3, len(cases)), age=rng.permutation(len(cases)) + 1, origin="market")
        contacts = contacts.assign(days=rng.integers(1, 8, len(contacts)), contact="home")
    if "discarded" in faults:
        cases = pd.concat(
            [cases.assign(status="Confirmed"), cases.tail(1).assign(id=IDS[ids](99), status="Not a case")]
        )
    if "repeat" in faults:
        cases = pd.concat([cases, cases.head(2)])
    renamed = dict(zip(("id", "detected", "sex", "links", "source", "target"), names))
    cases, contacts = (
        table.iloc[rng.permutation(len(table)), rng.permutation(table.shape[1])]
        .rename(columns=renamed)
        .reset_index(drop=True)
        for table in (cases, contacts)
    )
    if shape == "one file" and kind in HOLD_SEVERAL:
        files = [save(folder / "both", kind, first=contacts, second=cases)]
    else:
        files = [save(folder / "a", kind, cases=cases)] + [save(folder / "b", kind, table=contacts)] * ("file" in shape)
    try:
        assert facts(started(folder, *files)[2]) == expected
    except tracefit.InputError as error:
        assert "first" in dates and "day and month cannot be told apart" in str(error)


#: For the id, the onset, the detection and the infector.
TONGUES = [
    ("id", "onset", "detected", "infector"),
    ("Nr", "Erkrankungsbeginn", "Eingang", "Quelle"),
    ("código", "fecha_inicio", "fecha_del_informe", "contagiado por"),
    ("番号", "発症日", "判明日", "感染源"),
    ("tunnus", "oireet", "ilmoitus", "tartuttaja"),
]
DISGUISES = {
    "blank onsets": lambda cases: cases.assign(onset=cases.onset.where(np.arange(len(cases)) % 3 > 0)),
    "placeholders": lambda cases: cases.assign(onset=cases.onset.mask(cases.index % 2 > 0, pd.Timestamp("1970-01-01"))),
    "births": disguises.with_births,
    "negatives": lambda cases: disguises.with_other_rows(cases, "résultat", "positif", ["négatif"] * 6),
    "withdrawn": lambda cases: disguises.with_other_rows(cases, "Status", "confirmed", ["omit_error"] * 2),
    "diseases": lambda cases: disguises.with_other_rows(cases, "maladie", "rougeole", ["choléra", "dengue"]),
    "row numbers": lambda cases: cases.assign(row=np.arange(len(cases)) + 1),
    "visits": disguises.with_visits,
}


def _linked(cases, shape):
    """The cases and any contacts."""
    if shape == "columns":
        odd = np.arange(len(cases)) % 2 > 0
        return cases.assign(infector=cases.infector.where(odd), infector2=cases.infector.mask(odd)), None
    if shape == "column":
        return cases, None
    contacts = disguises.links_of(cases).set_axis(["case", "contact"], axis=1)
    if shape == "keys":
        cases = cases.assign(KEY=("uuid:" + cases.id.str[::-1]).mask(cases.detected.isna()))
        contacts = pd.DataFrame({"PARENT_KEY": "uuid:" + contacts.case.str[::-1], "contact": contacts.contact})
    return cases.drop(columns="infector"), contacts.assign(id=np.arange(len(contacts)) + 1)


@pytest.mark.corrected
@settings(max_examples=80, phases=[Phase.generate])  # shrinking one takes minutes
@given(
    seed=st.integers(0, 10**6),
    kind=st.sampled_from(["csv", "xlsx", "ods", "xls", "parquet", "rds"]),
    tongue=st.sampled_from(TONGUES),
    chosen=st.sets(st.sampled_from(list(DISGUISES))),
    shape=st.sampled_from(["column", "columns", "contacts", "keys"]),
    buddhist=st.booleans(),
    caption=st.booleans(),
)
def test_a_disguised_outbreak_is_read_rightly_or_refused_by_name(
    tmp_path_factory, seed, kind, tongue, chosen, shape, buddhist, caption
):
    folder, cases = tmp_path_factory.mktemp("disguised"), disguises.outbreak(seed, 30)
    expected = disguises.truth(cases)
    for name in (name for name in DISGUISES if name in chosen):
        cases = DISGUISES[name](cases).reset_index(drop=True)
    cases, contacts = _linked(cases, shape)
    for name, days in cases.select_dtypes("datetime").items() if buddhist else ():
        cases[name] = (days.dt.strftime("%d/%m/") + (days.dt.year + 543).astype("Int64").astype(str)).where(
            days.notna()
        )
    cases = cases.rename(columns=dict(zip(TONGUES[0], tongue)) | {"infector2": tongue[3] + " 2"})
    if caption and kind in ("csv", "xlsx", "ods", "xls"):
        rows = [[None] * cases.shape[1], list(cases), *cases.astype(object).to_numpy().tolist()]
        cases = pd.DataFrame(rows, columns=[f"Caption {letter}:" for letter in "abcdefghijklm"[: cases.shape[1]]])
    files = [
        save(folder / name, kind, table=table) for name, table in (("a", cases), ("b", contacts)) if table is not None
    ]
    try:
        config = tracefit.init(*files, out=folder / "fit.toml", disease="measles").path
    except tracefit.InputError as error:
        assert "data." in str(error)
        event("refused")
    else:
        assert disguises.facts(tracefit.check(config)) == expected
