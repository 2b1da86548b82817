"""Real installs with pip, upgraded in place."""

import json
import shutil

import pytest
from harness import ROOT, THIRD, TRUTH, needs_posix, write_outbreak
from installs import FIRST_RELEASE, SECOND_RELEASE, THIRD_RELEASE, Environment, as_first_release, check_out, copy_source

import tracefit
from tracefit import version

pytestmark = needs_posix

#: With groups and two changes, so that every kind of summary has to keep its column.
RICH = {
    "parameters": TRUTH | {"contact_rate": {"prior": "gamma", "mean": 0.6, "sd": 0.2}},
    "groups": {"young": {"share": 1}, "old": {"share": 1, "detection_factor": 2}},
    "changes": {
        "masks": {"on": "2020-03-20", "transmission_factor": 0.5},
        "tests": {"on": "2020-03-10", "tracing_factor": 2},
    },
    "abc": {"particles": 15, "max_generations": 3},
}

BOTH = f"""
import gc, json, tracefit
gc.set_threshold(100_000)
from distributed import Client
RICH, PAPER = {RICH!r}, {RICH | {"abc": {"method": "paper", "particles": 10, "max_generations": 1}}!r}
local = {{"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}}
on = {{"client": Client(processes=False, n_workers=1, threads_per_worker=1, **local), "progress": False}}

def answers(run):
    status = tracefit.status(run).to_dict()
    del status["versions"]
    for generation in status.get("history", ()):
        del generation["seconds"]
    summary = tracefit.summary(run).to_dict()
    # The advice names today's keys, and a run with no curve is now told so.
    summary["warnings"] = [(said + " ").split(". ")[0] for said in summary["warnings"] if "no-curve" not in said]
    return [status, tracefit.export(run).to_dict("list"), summary, tracefit.forecast(run, 5).to_dict()]
"""

BEFORE = """
tracefit.fit("fit.toml", "finished", overrides=RICH | {"abc.max_generations": 2}, **on)
tracefit.fit("fit.toml", "paper", overrides=PAPER, **on)
unbroken = tracefit.fit("fit.toml", "unbroken", overrides=RICH, **on)
halfway = (tracefit.status("finished").simulations + tracefit.status(unbroken).simulations) // 2
tracefit.fit("fit.toml", "unfinished", overrides=RICH | {"abc.max_simulations": halfway}, **on)
tracefit.resume("unfinished", overrides={"abc.max_simulations": 10**6, "abc.max_time": 1e-9}, **on)
before = {run: answers(run) for run in ("finished", "unfinished", "paper", "unbroken")}
print(json.dumps([tracefit.__version__, before]))
"""

AFTER = """
opened = {run: answers(run) for run in ("finished", "unfinished", "paper")}
pages = [tracefit.report(run, run + ".html").read_text("utf-8") for run in ("finished", "unfinished")]
tracefit.resume("finished", overrides={"abc.max_generations": 3}, **on)
tracefit.fit("fit.toml", "unfinished", overrides=RICH, resume_existing=True, **on)
tracefit.fit("fit.toml", "new paper", overrides=PAPER, **on)
carried_on = {run: answers(run) for run in ("finished", "unfinished", "new paper")}
digest = tracefit.version.source_digest()
print(json.dumps([tracefit.__version__, tracefit.__file__, digest, opened, pages, carried_on]))
"""


def drop_misses(*answers):
    """Earlier releases checked the fit against the accepted epidemics, and a new fit is checked against fresh ones."""
    for _, _, summary, _ in answers:
        summary["warnings"] = [said for said in summary["warnings"] if "does not reproduce" not in said]


def as_far_as(old, new):
    """`new`, without the keys that have been added since `old`."""
    if isinstance(old, dict):
        return {key: as_far_as(old[key], new[key]) for key in old}
    return [as_far_as(*pair) for pair in zip(old, new, strict=True)] if isinstance(old, list) else new


def test_runs_of_the_first_release_after_an_upgrade_in_place(tmp_path):
    source, environment = tmp_path / "checkout", Environment(tmp_path / "venv")
    if not check_out(FIRST_RELEASE, source):
        pytest.skip(f"there is no git history here with the first release, {FIRST_RELEASE}")
    write_outbreak(tmp_path, **{key: RICH[key] for key in ("groups", "changes")})
    old, before = json.loads(as_first_release(environment, source, "-c", BOTH + BEFORE, cwd=tmp_path))
    status = before["unfinished"][0]
    assert old == "0.1.0" and (status["state"], status["generations"]) == ("interrupted", 2) and status["accepted"]

    environment.install(copy_source(source))  # beside whatever the first build left in the checkout
    new, file, digest, opened, pages, carried_on = json.loads(environment.python("-c", BOTH + AFTER, cwd=tmp_path))
    assert (new, digest) == (tracefit.__version__, version.source_digest()) and file.startswith(str(environment.site))
    assert all(as_far_as(before[run], found) == before[run] for run, found in opened.items())
    assert all("reproduction_number" in found[2]["derived"] for found in opened.values())
    assert all("more cases in the next" in page and "tracefit 0.1.0" in page for page in pages)
    expected = {"finished": before["unbroken"], "unfinished": before["unbroken"], "new paper": before["paper"]}
    drop_misses(*before.values(), *carried_on.values())
    assert as_far_as(expected, carried_on) == expected


#: The configs are those that the release's own `init` writes: one from the outbreak's start, and one from its middle.
SECOND_BEFORE = """
files, small = ("cases.csv", "contacts.csv"), {"abc.particles": 12, "abc.max_simulations": 300, "abc.futures": 2}
tracefit.init(*files, out="whole.toml", disease="covid-19", overrides=small)
tracefit.init(*files, out="running.toml", disease="covid-19", overrides=small | {"window.start": "2021-01-22"})
for name in ("whole", "running"):
    tracefit.fit(name + ".toml", name, **on)
tracefit.fit("running.toml", "unfinished", overrides={"abc.max_simulations": 150}, **on)
before = {run: answers(run) for run in ("whole", "running", "unfinished")}
print(json.dumps([tracefit.__version__, before, tracefit.backtest("whole.toml", forecasts=1, **cluster).to_dict()]))
"""

SECOND_AFTER = """
opened = {run: answers(run) for run in ("whole", "running", "unfinished")}
page = tracefit.report("running", "running.html").read_text("utf-8")
tracefit.resume("unfinished", overrides={"abc.max_simulations": 300}, **on)
tracefit.fit("whole.toml", "afresh", **on)
later = {run: answers(run) for run in ("unfinished", "afresh")}
print(json.dumps([opened, page, later, tracefit.backtest("whole.toml", forecasts=1, **cluster).to_dict()]))
"""


def test_runs_and_configs_of_the_second_release_after_an_upgrade_in_place(tmp_path):
    source, environment = tmp_path / "checkout", Environment(tmp_path / "venv")
    if not check_out(SECOND_RELEASE, source):
        pytest.skip(f"there is no git history here with the second release, {SECOND_RELEASE}")
    tracefit.simulate(ROOT / "examples/acute.toml", out=tmp_path, overrides={"parameters.initial_infected": 12})
    (tmp_path / "cases.csv").write_text((tmp_path / "cases.csv").read_text("utf-8").replace("orientation", "unused"))
    environment.install(source)
    both = BOTH + 'cluster = {"client": on["client"]}'
    old, before, tested = json.loads(environment.python("-c", both + SECOND_BEFORE, cwd=tmp_path))
    assert old == "0.2.0" and {"response_cases", "drift", "latent_period"} < before["whole"][2]["parameters"].keys()

    environment.install(copy_source(source))
    opened, page, later, tested_again = json.loads(environment.python("-c", both + SECOND_AFTER, cwd=tmp_path))
    assert as_far_as(before, opened) == before and as_far_as(tested, tested_again) == tested
    assert "more cases in the next" in page and "tracefit 0.2.0" in page and 'id="guide-no-curve"' in page
    expected = {"unfinished": before["running"], "afresh": before["whole"]}
    assert as_far_as(expected, later) == expected


THIRD_BEFORE = """
small = {"abc.particles": 80, "abc.max_simulations": 900, "abc.futures": 2}
tracefit.init("cases.csv", "contacts.csv", disease="covid-19", overrides=small)
print(json.dumps([tracefit.__version__, answers(tracefit.fit("fit.toml", "run", **on))]))
"""

THIRD_AFTER = """
opened = answers("run")
print(json.dumps([opened, answers(tracefit.fit("fit.toml", "afresh", **on)), answers(tracefit.resume("run", **on))]))
"""


def test_a_run_and_a_config_of_the_third_release_after_an_upgrade_in_place(tmp_path):
    source, environment = tmp_path / "checkout", Environment(tmp_path / "venv")
    if not check_out(THIRD_RELEASE, source):
        pytest.skip(f"there is no git history here with the third release, {THIRD_RELEASE}")
    for name in ("cases.csv", "contacts.csv"):
        shutil.copy(THIRD / name, tmp_path)
    environment.install(source)
    old, before = json.loads(environment.python("-c", BOTH + THIRD_BEFORE, cwd=tmp_path))

    environment.install(copy_source(source))
    opened, afresh, resumed = json.loads(environment.python("-c", BOTH + THIRD_AFTER, cwd=tmp_path))
    assert old == "0.3.0" and as_far_as(before, opened) == before and resumed == afresh
    # A new fit differs only in the prior of infections averted, and in its forecast.
    for _, _, summary, forecast in (before, afresh):
        del summary["sources"]["infections_averted"]["prior"]
        forecast["bands"] = [(row["quantity"], row["day"]) for row in forecast["bands"]]
    drop_misses(before, afresh)
    assert as_far_as(before, afresh) == before


PROBE = """
import json, numpy as np, tracefit
from tracefit import kernel_cache, version
from tracefit.pipeline.sampler import algebra
value, cached = algebra.log(np.ones(1))[0], bool(algebra._log_or_exp.stats.cache_hits)
folders = [kernel_cache.folder_for(f"tracefit.{name}.any").name for name in ("sim", "matching")]
print(json.dumps([value, cached, version.source_digest(), *folders, tracefit.__file__]))
"""


def test_an_edit_to_a_kernels_callee_shows_after_a_reinstall(tmp_path):
    """The kernel is in pipeline/sampler/algebra.py, which stays as it is, and its callee in sim/portable.py."""
    source = copy_source(tmp_path / "checkout")
    environment = Environment(tmp_path / "venv", XDG_CACHE_HOME=str(tmp_path / "cache"), NUMBA_CACHE_DIR="")

    def probe(**options):
        return json.loads(environment.python("-c", PROBE, **options))

    environment.install(source)
    value, cached, digest, sim, matching, file = probe()
    assert (value, cached) == (0, False) and file.startswith(str(environment.site))
    # Python that is started in the checkout imports that, and finds the same kernels.
    assert probe(cwd=source) == [0, True, digest, sim, matching, str(source / "tracefit/__init__.py")]

    callee = source / "sim/portable.py"
    callee.write_text(callee.read_text("utf-8").replace("return power * LN2_HIGH", "return 7.0 + power * LN2_HIGH"))
    environment.install(source)
    edited = probe()
    assert edited[:2] == [7, False] and edited[2] != digest and edited[3] != sim and edited[4] == matching
