"""The rows of the speed table that time whole commands, as a user waits for them."""

import compileall
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks import ROOT
from benchmarks.support import traced
from benchmarks.support.timing import command

RELEASE, ITS_NAME = "fb93247", "0.2.0"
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
    return {"PYTHONPATH": str(package.parent), "NUMBA_CACHE_DIR": str(folder / "kernels")}


def first_fit() -> Iterator[str]:
    """Old, new, new, old; so a steady drift cancels."""
    seconds: dict[str | None, list[float]] = {RELEASE: [], None: []}
    for commit in (RELEASE, None, None, RELEASE):
        with tempfile.TemporaryDirectory() as folder:
            variables = installed(Path(folder), commit)
            seconds[commit].append(command("fit", *SMALL_FIT, f"--out={folder}/run.zarr", **variables).seconds)
    yield _ratio(*(float(np.mean(found)) for found in seconds.values()))


def _ratio(old: float, new: float) -> str:
    return f"{old / new:.2f}x {ITS_NAME}: {new:.1f} s against {old:.1f} s"


@cache
def _release() -> tuple[tempfile.TemporaryDirectory[str], dict[str, str]]:
    """An install of it, with its kernels compiled. It is removed at the end."""
    folder = tempfile.TemporaryDirectory()
    variables = installed(Path(folder.name), RELEASE)
    code = "from tracefit.pipeline.epidemic.compiling import compile_kernels; compile_kernels()"
    subprocess.run([sys.executable, "-c", code], env=os.environ | variables, cwd="/", check=True)
    return folder, variables


def _configs(folder: Path, data: Path) -> tuple[Path, Path]:
    """Each release's own `init`, on the whole outbreak: the earlier one is given this one's window."""
    old, new, words = folder / "old.toml", folder / "new.toml", ("init", data / "cases.csv", data / "contacts.csv")
    command(*words, "--disease=covid-19", "--out", new)
    window = tomllib.loads(new.read_text())["window"]
    same = [f"--set=window.{key}={window[key]}" for key in ("start", "end")]
    command(*words, "--disease=covid-19", "--out", old, *same, **_release()[1])
    return old, new


def _in_turns(old: Sequence[object], new: Callable[[int], Sequence[object]]) -> str:
    """New, old, new."""
    before, theirs, after = command(*new(0)), command(*old, **_release()[1]), command(*new(1))
    memory = f"{max(before.megabytes, after.megabytes):.0f} MB in the largest process, against {theirs.megabytes:.0f}"
    return f"{_ratio(theirs.seconds, (before.seconds + after.seconds) / 2)}; {memory}"


def _fits(folder: Path, data: Path) -> str:
    old, new = _configs(folder, data)
    return _in_turns(
        ("fit", old, "--out", folder / "old.zarr"), lambda turn: ("fit", new, f"--out={folder}/{turn}.zarr")
    )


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


def report() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name:
        cases, page = _synthetic(folder := Path(name), 100), f"--out={name}/report.html"
        yield f"the fit of {cases:,} cases: {_fits(folder, folder)}"
        yield _in_turns(("report", folder / "old.zarr", page), lambda turn: ("report", folder / "0.zarr", page))
