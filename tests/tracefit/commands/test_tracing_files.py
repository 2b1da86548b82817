"""A fit of a tracing team's whole files, from a process that is not the model."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import tracefit
from benchmarks.support import curves, fits, listed
from tracefit.errors import InputError
from tracefit.pipeline.epidemic.problem.outbreak import Outbreak
from tracefit.pipeline.sampler.weighted import quantiles
from tracefit.results import verdicts
from tracefit.results.posterior import Posterior

SMALL = {"abc.particles": 40, "abc.max_simulations": 400}


def test_the_answers_of_whole_files_are_stored_and_shown_with_no_ids(cluster, tmp_path):
    one = listed.outbreak(3, (60, 120))
    isolated = pd.to_datetime(one.cases.onset) + pd.Timedelta(days=1)
    cases = one.cases.assign(isolation_date=isolated.dt.date).replace(r"^P", "SECRET", regex=True)
    contacts = one.contacts.replace(r"^P", "SECRET", regex=True).replace("work", "<b>work</b>")
    files = tmp_path / "cases.csv", tmp_path / "contacts.csv"
    for table, path in zip((cases, contacts), files):
        table.to_csv(path, index=False)
    impossible = one.survey | {"positive": 250, "population": 10**6}
    overrides = SMALL | {"survey": impossible, "window.end": one.last_day}
    config = tracefit.init(*files, out=tmp_path / "fit.toml", disease=one.team.disease, overrides=overrides).path
    run = tracefit.fit(config, tmp_path / "run.zarr", scheduler=cluster.address)
    summary = tracefit.summary(run)
    json.dumps(summary.to_dict(), allow_nan=False)

    rates = {row["setting"]: row for row in summary.attack_rates}
    assert rates["household"]["q50"] > 1.5 * rates["community"]["q50"]
    assert rates["all"]["contacts"] == contacts.target.nunique()
    assert rates["all"]["q50"] > rates["all"]["cases"] / rates["all"]["contacts"]
    week = max(summary.indicators, key=lambda row: row["cases"])
    ours = cases[cases.detected.between(week["from"], week["to"])]
    assert sum(row["cases"] for row in summary.indicators) == len(cases) and week["cases"] == len(ours) > 0
    assert week["contacts_per_case"] == pytest.approx(contacts.source.isin(ours.id).sum() / len(ours), abs=1e-3)
    assert week["cases_with_no_contacts"] == (~ours.id.isin(contacts.source)).sum()
    earlier = contacts.listed <= contacts.target.map(cases.set_index("id").detected).fillna("")
    assert week["share_listed"] == pytest.approx(ours.id.isin(contacts.target[earlier]).mean(), abs=1e-3)
    assert week["days_to_isolation"] == 1
    deaths = summary.fatality
    assert deaths["deaths"] == (cases.outcome == "died").sum() and deaths["case_fatality"]["q50"] > deaths["so_far"]
    assert summary.simple_undetected["q50"] > 0 and "larger survey" in summary.would_narrow
    assert not summary.survey["met"] and any("cannot meet the survey: 250 of 300" in one for one in summary.warnings)
    assert {"reach", "fatality"} <= verdicts.verdicts(summary).keys()

    tracefit.report(tmp_path / "run.zarr", out=tmp_path / "report.html")
    page = re.sub(r'"data:[^"]+"', "", (tmp_path / "report.html").read_text("utf-8"))
    shown = (
        "&lt;b&gt;work",
        "Attack rates",
        "week by week",
        "How many die?",
        "simple estimate",
        "cannot meet the survey",
    )
    assert all(words in page for words in shown) and "<b>work" not in page
    posterior = Posterior(tmp_path / "run.zarr")
    problem = Outbreak(posterior.study, posterior.observed)
    assert problem.observed.contact_list is None and posterior.observed.contact_list is not None
    stored = pickle.dumps((posterior.observed, posterior.manifest, summary, problem))
    assert b"SECRET" not in stored and "SECRET" not in page

    more = {"abc.max_simulations": 500}
    tracefit.fit(config, tmp_path / "run.zarr", overrides=more, resume_existing=True, scheduler=cluster.address)
    contacts[:-1].to_csv(files[1], index=False)
    with pytest.raises(InputError, match="changed since it began: the data"):
        tracefit.fit(config, tmp_path / "run.zarr", overrides=more, resume_existing=True, scheduler=cluster.address)


def fitted(one, tables, **settings):
    settings |= {"abc.particles": 80, "abc.max_simulations": 2500}
    study, last = fits.fitted(curves.prepared(*tables, one.team.disease, one.last_day, settings, whole=True))
    columns = {"undetected": last.trials.particles.hidden[:, 0], **dict(zip(study.priors, last.posterior.T))}
    return {name: quantiles(values, last.weights, (0.05, 0.5, 0.95)) for name, values in columns.items()}


def test_the_answers_move_with_the_truth():
    """One team finds few infections and traces forward. The other finds most, and traces both ways."""
    missed, found = listed.outbreak(102, (80, 160)), listed.outbreak(110, (80, 160))
    assert missed.truth["found"] < 0.25 and found.truth["found"] > 0.85
    assert (missed.team.way, found.team.way) == ("forward", "both ways")
    low, high = (fitted(one, (one.cases, one.contacts)) for one in (missed, found))
    assert low["undetected"][0] / len(missed.cases) > high["undetected"][2] / len(found.cases)
    assert low["backward_reach"][1] < high["backward_reach"][1]


def test_a_survey_moves_the_undetected():
    one, medians = listed.outbreak(3, (60, 120)), []
    for positive in (30, 150):
        survey = {"on": one.last_day, "tested": 1000, "positive": positive, "population": 40 * len(one.cases)}
        medians.append(fitted(one, one.plain, survey=survey)["undetected"][1] / len(one.cases))
    # The surveys show 1.2 and 6 infections for each case.
    assert medians[0] < 1 and medians[1] > np.sqrt(5)
