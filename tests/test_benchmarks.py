import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from harness import ROOT, THIRD
from installs import THIRD_RELEASE, check_out

LOAD = """
import importlib, pathlib
for path in sorted(pathlib.Path("benchmarks").glob("*/*.py")):
    importlib.import_module(".".join(path.with_suffix("").parts))
"""


def test_the_benchmarks_import_only_what_is_there():
    done = subprocess.run([sys.executable, "-c", LOAD], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_list_has_every_study_that_the_docs_name():
    listed = subprocess.check_output([sys.executable, "-m", "benchmarks"], cwd=ROOT, text=True)
    docs = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md"))
    named = set(re.findall(r"-m benchmarks\.(\w+\.\w+)", docs))
    assert len(named) > 15 and named <= set(listed.split())


@pytest.mark.parametrize(
    ("study", "printed"),
    [
        ("accuracy.averted --outbreaks=1 --simulations=300", "the particles' epidemics, raw"),
        ("accuracy.infections --outbreaks=1 --simulations=300", "following the cases"),
        ("accuracy.undetected --outbreaks=1 --files survey --simulations=300", "simple estimate"),
        ("accuracy.places --outbreaks=1", "a separate fit"),
        ("accuracy.unseen --outbreaks=1 --simulations=300", "simplest: Brier"),
        ("accuracy.visits --outbreaks=1", "setting and recency"),
        ("accuracy.what_ifs --outbreaks=1 --first=9 --simulations=200 --infections=200 --results={}", "a vaccine"),
        ("method.choice --outbreaks=1 --simulations=200 --tools tracefit --phi=1 --models tracing", "both"),
        ("speed.sweep --fits=2 --at-once=2 --set=abc.max_simulations=20 --set=abc.particles=10", "were busy"),
        ("speed.contacts --rows=5000 --repeats=1 --set=abc.max_simulations=20 --set=abc.particles=10", "peak memory"),
        ("speed.places --cases 0 60 --places=5", "a peak of"),
        ("speed.answers --particles 10 --set=abc.max_simulations=50", "coordinator's share"),
    ],
)
def test_a_study_runs_at_a_tiny_size(study, printed, tmp_path):
    if "speed" in study and (sys.platform != "linux" or not check_out(THIRD_RELEASE, tmp_path)):
        pytest.skip("it needs Linux, and git history with the third release")
    words = [word.format(tmp_path) for word in f"-m benchmarks.{study}".split()]
    done = subprocess.run([sys.executable, *words], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and printed in done.stdout, done.stderr


@pytest.mark.parametrize(
    ("study", "printed"), [("infectors --repeats=1", "with places"), ("imports", "wide errors"), ("headline", "stood")]
)
def test_a_study_of_real_outbreaks_runs_on_a_synthetic_one(study, printed, tmp_path):
    folder = shutil.copytree(THIRD, tmp_path / "made")
    cases = pd.read_csv(folder / "cases.csv")
    pd.DataFrame({"id": cases.id, "district": "D" + (cases.index % 3).astype(str)}).to_csv(
        folder / "places.csv", index=False
    )
    row = {"outbreak": "made", "disease": "covid-19", "last_day": cases.detected.sort_values().iloc[-40], "ahead": 7}
    pd.DataFrame([row]).to_csv(tmp_path / "backtest.csv", index=False)
    words = [*f"-m benchmarks.real.{study}".split(), tmp_path]
    done = subprocess.run([sys.executable, *words], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and printed in done.stdout, done.stderr
