"""The main job on the lowest versions that pyproject.toml allows, and on the newest: `make test-versions`.

Each is a new environment from the package index. The lowest runs on this Python, and the newest on the newest
that uv finds installed, or on TRACEFIT_NEWEST_PYTHON.
"""

import json
import os
import shutil
import sys

import pytest
from build_test_image import ROOT, UV, run

import tracefit

pytestmark = pytest.mark.timeout(1800)

SMALL = ["--set=abc.particles=100", "--set=abc.max_generations=3"]
FROM_PYTHON = """
import arviz, pandas, sys, tracefit
draws = tracefit.Run("run.zarr").to_arviz()
assert "contact_rate" in arviz.summary(draws, kind="stats").index
cases = pandas.read_csv("cases.csv")
cases.to_parquet("cases.parquet"), cases.to_excel("cases.xlsx"), cases.to_stata("cases.dta")
for kind in ("parquet", "xlsx", "dta"):
    assert len(tracefit.check("fit.toml", cases=f"cases.{kind}").network) == len(cases)
assert len(tracefit.check({}, cases=sys.argv[1]).network) == 5
"""


def newest_python():
    found = json.loads(run(UV, "python", "list", "--only-installed", "--output-format=json").stdout)
    newest = max(found, key=lambda one: (one["version_parts"]["major"], one["version_parts"]["minor"]))
    return os.environ.get("TRACEFIT_NEWEST_PYTHON", newest["path"])


@pytest.mark.parametrize("resolution", ["lowest-direct", "highest"])
def test_the_main_job(resolution, tmp_path):
    venv, job = tmp_path / "venv", shutil.copytree(ROOT / "examples/toy", tmp_path / "job")
    run(UV, "venv", "--python", newest_python() if resolution == "highest" else sys.executable, venv)
    install = UV, "pip", "install", "--no-config", "--python", venv
    run(*install, "--resolution", resolution, "-r", ROOT / "pyproject.toml", "--all-extras")
    (tmp_path / "chosen.txt").write_text(run(UV, "pip", "freeze", "--python", venv).stdout)
    run(*install, "--constraint", tmp_path / "chosen.txt", ROOT, "arviz")
    print(run(venv / "bin/python", "--version").stdout, *run(UV, "pip", "freeze", "--python", venv).stdout.split())

    def command(*words, status=0):
        done = run(venv / "bin/tracefit", *words, cwd=job, check=False)
        assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
        return done

    assert "Missing argument" in command("fit", status=2).stderr
    assert "--scheduler-file" in command("fit", "--help").stdout
    command("init", "cases.csv", "contacts.csv", "--out", "starter.toml")
    command("check", "starter.toml", "--out", "network.graphml")
    command("fit", "fit.toml", "--out", "run.zarr", *SMALL, "--set=abc.max_simulations=300")
    done = json.loads(command("resume", "run.zarr", "--set=abc.max_simulations=20000", "--json").stdout)
    assert (done["state"], done["generations"]) == ("finished", 3)
    for name in ("particles.csv", "draws.nc"):
        command("export", "run.zarr", "--out", name)
    assert json.loads(command("forecast", "run.zarr", "--days=100", "--json").stdout)["score"]
    command("report", "run.zarr", "--out", "report.html")
    command(
        "calibrate", "fit.toml", "--truths=2", "--set=abc.particles=20", "--set=abc.max_generations=1", "--out=ranks"
    )
    command("certs", "keys")
    run(venv / "bin/python", "-c", FROM_PYTHON, ROOT / "tests/tracefit/files/r/workspace.RData", cwd=job)

    # Not promised across versions, but worth knowing of the day that it stops.
    small = {"abc.particles": 100, "abc.max_generations": 3}
    tracefit.export(tracefit.fit(job / "fit.toml", tmp_path / "locked.zarr", overrides=small), tmp_path / "locked.csv")
    assert (job / "particles.csv").read_bytes() == (tmp_path / "locked.csv").read_bytes()
    assert (
        tracefit.forecast(job / "run.zarr", 100).to_dict() == tracefit.forecast(tmp_path / "locked.zarr", 100).to_dict()
    )
