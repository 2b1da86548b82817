"""The rows of the speed table that time whole commands, as a user waits for them."""

import compileall
import io
import json
import shutil
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import traced
from timing import Timed, command

ROOT = Path(__file__).parent.parent
FIRST_RELEASE = "46126ed"
FOLDERS = ("sim", "matching", "pipeline")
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
    seconds: dict[str | None, list[tuple[float, ...]]] = {FIRST_RELEASE: [], None: []}
    for commit in (FIRST_RELEASE, None, None, FIRST_RELEASE):
        with tempfile.TemporaryDirectory() as folder:
            variables = installed(Path(folder), commit)
            runs = [command("fit", *SMALL_FIT, f"--out={folder}/{name}.zarr", **variables) for name in "ab"]
            seconds[commit].append(tuple(run.seconds for run in runs))
    (old, old_again), (new, again) = (np.mean(found, axis=0) for found in seconds.values())
    yield (
        f"{old / new:.1f}x 0.1.0 (reach 2x): {new:.1f} s against {old:.1f} s; "
        f"the second fit {again:.1f} s against {old_again:.1f} s"
    )


def _undetected(run: Timed) -> str:
    found = json.loads(run.printed)["derived"]["undetected"]
    return f"{found['q50']:,.0f} ({found['q05']:,.0f} to {found['q95']:,.0f})"


def gyeonggi(outbreaks: Path | None) -> Iterator[str]:
    """On the config that the first release's `init` writes, with both releases' kernels compiled."""
    if outbreaks is None:
        yield "skipped: it needs --outbreaks"
        return
    data = (outbreaks / "covid_korea_gyeonggi").absolute()
    with tempfile.TemporaryDirectory() as folder:
        old, config = installed(Path(folder), FIRST_RELEASE), Path(folder, "fit.toml")
        command("fit", *SMALL_FIT, f"--out={folder}/warm.zarr", **old)
        command("init", data / "cases.csv", data / "contacts.csv", "--out", config, **old)
        words = "fit", config, "--set=abc.max_simulations=15000", "--json"
        before, theirs, after = (
            command(*words, f"--out={folder}/{turn}.zarr", **variables) for turn, variables in enumerate(({}, old, {}))
        )
    ours = (before.seconds + after.seconds) / 2
    yield (
        f"{theirs.seconds / ours:.1f}x 0.1.0 (reach 5x): {ours:.1f} s against {theirs.seconds:.1f} s; "
        f"undetected {_undetected(after)} against {_undetected(theirs)}"
    )


def _synthetic(folder: Path, introductions: int) -> tuple[Path, int]:
    """`init`'s config for four weeks of a COVID-like outbreak from traced.py, and its number of cases."""
    numbers = np.where(np.arange(228) < 14, 2.5, 1.1)
    setting = traced.Setting(1, 28, numbers, 5.5, 3, 6, 3, 1.0, 0.7, 0.6, 0.8, introductions)
    _, cases, links = traced.line_list(setting, traced.Outbreak(setting, True).table(), np.random.default_rng(0))
    files = folder / "cases.csv", folder / "contacts.csv"
    cases.to_csv(files[0], index=False), links.to_csv(files[1], index=False)
    command("init", *files, "--disease=covid-19", "--out", folder / "fit.toml")
    return folder / "fit.toml", len(cases)


def large() -> Iterator[str]:
    runs = []
    for introductions in (100, 830):
        with tempfile.TemporaryDirectory() as folder:
            config, cases = _synthetic(Path(folder), introductions)
            runs.append((cases, command("fit", config, f"--out={folder}/run.zarr")))
    (few, short), (many, long) = runs
    yield (
        f"{many:,} cases: {long.seconds / short.seconds:.1f}x the time of {few:,} (reach 15x), {long.seconds:.0f} s "
        f"against {short.seconds:.0f} s; {long.megabytes:.0f} MB in the largest process (reach 1,000)"
    )


def answers() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        (config, cases), run = _synthetic(Path(folder), 100), f"{folder}/run.zarr"
        fit = command("fit", config, "--out", run, "--set=abc.particles=1000").seconds
        for verb, *words in (("summary",), ("forecast", "--days=7"), ("report", f"--out={folder}/report.html")):
            seconds = command(verb, run, *words).seconds
            yield f"{verb}, {cases:,} cases: {seconds / fit:.0%} of the fit's {fit:.0f} s (reach 10%), {seconds:.1f} s"
