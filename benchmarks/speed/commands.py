"""The rows of the speed table that time whole commands, as a user waits for them."""

import compileall
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks import ROOT
from benchmarks.support import traced
from benchmarks.support.timing import command

RELEASE, ITS_NAME = "637fc34", "0.3.0"
FOLDERS = ("sim", "matching", "pipeline", "docs")
SMALL_FIT = ROOT / "examples/toy/fit.toml", "--set=abc.particles=100", "--set=abc.max_simulations=2000"


def installed(folder: Path, commit: str | None = None) -> dict[str, str]:
    """The variables with which Python finds a new install, laid out as by pip, of `commit` or of the checkout."""
    if commit:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "source", filter="data")
    source, package = folder / "source" if commit else ROOT, folder / "site/tracefit"
    for name, target in {"tracefit": package, **{name: package / name for name in FOLDERS}}.items():
        shutil.copytree(source / name, target, ignore=shutil.ignore_patterns("__pycache__"))
    compileall.compile_dir(package, quiet=1)
    return {"PYTHONPATH": str(package.parent)}


def first_fit() -> Iterator[str]:
    """Old, new, new, old; so a steady drift cancels."""
    seconds: dict[str | None, list[float]] = {RELEASE: [], None: []}
    for commit in (RELEASE, None, None, RELEASE):
        with tempfile.TemporaryDirectory() as folder:
            variables = installed(Path(folder), commit) | {"NUMBA_CACHE_DIR": f"{folder}/kernels"}
            seconds[commit].append(command("fit", *SMALL_FIT, f"--out={folder}/run.zarr", **variables).seconds)
    yield _ratio(*(float(np.mean(found)) for found in seconds.values()))


def _ratio(old: float, new: float) -> str:
    return f"{old / new:.2f}x {ITS_NAME}: {new:.1f} s against {old:.1f} s"


@cache
def earlier_release() -> tuple[tempfile.TemporaryDirectory[str], dict[str, str]]:
    """An install of it, with its kernels compiled. It is removed at the end."""
    folder = tempfile.TemporaryDirectory()
    variables = installed(Path(folder.name), RELEASE)
    code = "from tracefit.pipeline.compiling import compile_kernels; compile_kernels()"
    subprocess.run([sys.executable, "-c", code], env=os.environ | variables, cwd="/", check=True)
    return folder, variables


def _fits(folder: Path, data: Path) -> str:
    """A fit of `init`'s config and its report: new, old, new."""
    command("init", data / "cases.csv", data / "contacts.csv", "--disease=covid-19", "--out", folder / "fit.toml")
    seconds, megabytes = [], []
    for turn, variables in enumerate(({}, earlier_release()[1], {})):
        run = folder / f"{turn}.zarr"
        both = [
            command(*words, **variables)
            for words in (("fit", folder / "fit.toml", "--out", run), ("report", run, "--out", folder / "page.html"))
        ]
        seconds.append([one.seconds for one in both])
        megabytes.append(max(one.megabytes for one in both))
    old, new = np.array(seconds[1]), np.mean(seconds[::2], axis=0)
    memory = f"{max(megabytes[::2]):.0f} MB in the largest process, against {megabytes[1]:.0f}"
    return f"fit and report {_ratio(old.sum(), new.sum())}; the report {_ratio(old[1], new[1])}; {memory}"


def real(outbreaks: Path | None) -> Iterator[str]:
    if outbreaks is None:
        yield "skipped: it needs --outbreaks"
        return
    for name in ("covid_seoul", "covid_taiwan_omicron"):
        with tempfile.TemporaryDirectory() as folder:
            yield f"{name}: {_fits(Path(folder), (outbreaks / name).absolute())}"


def _synthetic(folder: Path, introductions: int) -> int:
    """The files of four weeks of a COVID-like outbreak from traced.py; returns its number of cases."""
    numbers = np.where(np.arange(228) < 14, 2.5, 1.1)
    setting = traced.Setting(1, 28, numbers, 5.5, 3, 6, 3, 1.0, 0.7, 0.6, 0.8, introductions)
    _, cases, links = traced.line_list(setting, traced.Outbreak(setting, True).table(), np.random.default_rng(0))
    cases.to_csv(folder / "cases.csv", index=False), links.to_csv(folder / "contacts.csv", index=False)
    return len(cases)


def large() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name:
        yield f"{_synthetic(Path(name), 830):,} cases: {_fits(Path(name), Path(name))}"
