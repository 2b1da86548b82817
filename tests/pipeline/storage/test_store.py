import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import killer
import pytest
from harness import FORMAT_1, FORMAT_2, command, copy_of, exported, files_of, needs_posix, succeeds

import tracefit
from tracefit.pipeline.storage import store


@pytest.fixture
def run(finished, tmp_path):
    return copy_of(finished, tmp_path)


@needs_posix
def test_a_kill_at_every_write_step():
    """In memory-backed files if there are any: a kill does not lose unsynced pages, and this is 200 runs."""
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.path.isdir("/dev/shm") else None) as folder:
        assert succeeds(killer.at_every_step, Path(folder))


@needs_posix
def test_fifty_kills_at_random_moments(outbreak, cluster, tmp_path):
    small = {"abc.particles": 40, "window.epochs": 1}
    assert succeeds(killer.at_random_moments, outbreak, tmp_path / "killed", cluster.address, small)
    budget = small | {"abc.max_generations": tracefit.status(tmp_path / "killed").generations + 1, "abc.min_gain": 0}
    resumed = tracefit.resume(tmp_path / "killed", overrides=budget, scheduler=cluster.address)
    assert exported(resumed) == exported(
        tracefit.fit(outbreak, tmp_path / "calm", overrides=budget, scheduler=cluster.address)
    )


def alter(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


HARMS = {"cut short": lambda path: os.truncate(path, 5), "altered": alter, "deleted": Path.unlink}


@pytest.mark.parametrize(("harm", "chunk"), [*zip(HARMS, ["004/weight/c/0", "003/parameters/c/0/0", "002/phi/c/0"])])
def test_a_damaged_chunk_is_detected_and_recomputed(run, finished, cluster, harm, chunk):
    HARMS[harm](run / "generations" / chunk)
    status = tracefit.status(run)
    assert (status.state, status.generations, status.damaged) == (
        "interrupted",
        int(chunk[:3]) - 1,
        [f"generations/{chunk[:3]}"],
    )
    with pytest.raises(tracefit.TracefitError, match="damaged.*tracefit resume"):
        tracefit.export(run)
    assert exported(tracefit.resume(run, scheduler=cluster.address)) == exported(finished)


@pytest.mark.parametrize("file", ["zarr.json", "observed/detected/c/0", "work/spare-observed.json"])
@pytest.mark.parametrize("harm", HARMS)
def test_what_cannot_be_recomputed_is_restored_from_its_spare(run, finished, harm, file):
    HARMS[harm](run / file)
    assert exported(tracefit.resume(run)) == exported(finished)
    assert (run / file).read_bytes() == (finished / file).read_bytes()


def strays(run):
    for folder in [run, *(path for path in run.rglob("*") if path.is_dir())]:
        for name in ("desktop.ini", "Thumbs.db", ".DS_Store", "._zarr.json", "zarr (conflicted copy).json"):
            (folder / name).write_text("stray")
    for folder in ("generations/001", "generations/002/weight"):
        shutil.copytree(run / folder, run / f"{folder} - Copy")


def windows_line_ends(run, pattern="*.json"):
    for path in filter(Path.is_file, run.rglob(pattern)):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))


def no_empty_files(run):
    for path in sorted(run.rglob("*"), reverse=True):
        if not (path.stat().st_size if path.is_file() else list(path.iterdir())):
            path.unlink() if path.is_file() else path.rmdir()


JOURNEYS = {
    "stray files": strays,
    "line ends in text": windows_line_ends,
    "line ends everywhere": lambda run: windows_line_ends(run, "*"),
    "no empty files": no_empty_files,
}


@pytest.mark.parametrize("journey", JOURNEYS)
def test_a_copy_that_has_lost_nothing_is_whole(run, finished, caplog, journey):
    before = files_of(run)
    JOURNEYS[journey](run)
    arrived = files_of(run)
    assert arrived != before and tracefit.status(run) == tracefit.status(finished)
    assert exported(tracefit.resume(run)) == exported(finished) and "damaged" not in caplog.text
    assert files_of(run).keys() >= arrived.keys()
    alter(run / "generations/004/weight/c/0")
    assert tracefit.status(run).damaged == ["generations/004"]


@needs_posix
def test_data_is_synced_before_the_manifest_names_it(run, monkeypatch):
    steps, fsync, replace = [], os.fsync, os.replace
    monkeypatch.setattr(os, "fsync", lambda fd: (steps.append(os.fstat(fd).st_ino), fsync(fd)))
    monkeypatch.setattr(os, "replace", lambda a, b: (steps.append(b), replace(a, b)))
    with closing(store.Writer(run)) as writer:
        writer.commit({}, {"generations/005": {"zarr.json": b"{}", "a/c/0": b"data"}})
    commit, part = steps.index(run / "zarr.json"), run / "generations/005"
    assert {path.stat().st_ino for path in (*part.rglob("*"), part, part.parent, run / "zarr.json")} <= set(
        steps[:commit]
    )
    assert run.stat().st_ino in steps[commit:]


@contextmanager
def mounted(folder, *options):
    if subprocess.run(["mount", *map(str, options), folder], capture_output=True).returncode:
        pytest.skip("mounting is not permitted")
    try:
        yield
    finally:
        subprocess.run(["umount", folder], check=True)


@needs_posix
def test_a_full_disk_then_a_clean_resume(outbreak, finished, cluster, tmp_path):
    with mounted(tmp_path, "-t", "tmpfs", "-o", "size=900k", "tmpfs"):
        done = command("fit", outbreak, "--out", tmp_path / "run", "--scheduler", cluster.address)
        assert done.returncode == 1 and "No space left" in done.stderr and "tracefit resume" in done.stderr
        assert tracefit.status(tmp_path / "run").generations >= 1
        subprocess.run(["mount", "-o", "remount,size=50m", tmp_path], check=True)
        assert exported(tracefit.resume(tmp_path / "run", scheduler=cluster.address)) == exported(finished)


@needs_posix
def test_a_disk_that_turns_read_only_then_a_clean_resume(run, finished, cluster):
    with closing(store.Writer(run)) as writer, mounted(run, "-o", "bind,ro", run):
        with pytest.raises(tracefit.TracefitError, match="Read-only file system"):
            writer.commit({}, {"open/005-1": {"zarr.json": b"{}"}})
        assert exported(run) == exported(finished)
    assert exported(tracefit.resume(run)) == exported(finished)


def test_a_second_writer_is_refused(run):
    with closing(store.Writer(run)):
        done = command("resume", run)
        assert done.returncode == 2 and "Another process" in done.stderr
        assert tracefit.status(run).state == "running" and tracefit.summary(run).ess > 1
    assert tracefit.status(run).state == "finished"


def test_a_newer_format_is_refused_by_name(run):
    node = json.loads((run / "zarr.json").read_text("utf-8"))
    node["attributes"]["format_version"] = 99
    (run / "zarr.json").write_text(json.dumps(node))
    for verb in (tracefit.status, tracefit.summary, tracefit.resume):
        with pytest.raises(tracefit.InputError, match="format version 99"):
            verb(run)


def test_xarray_opens_a_run_with_no_code_of_ours(finished):
    script = (
        "import sys, xarray; tree = xarray.open_datatree(sys.argv[1], engine='zarr', consolidated=False).load();"
        "last = tree['generations/004']; assert 'tracefit' not in sys.modules;"
        "print(float((last.posterior.sel(parameter='contact_rate') * last.weight).sum()))"
    )
    mean = float(subprocess.check_output([sys.executable, "-W", "error::UserWarning", "-c", script, finished]))
    assert mean == pytest.approx(tracefit.summary(finished).parameters["contact_rate"]["mean"])


def test_a_stored_run_of_format_1_opens_without_unpickling_and_carries_on(tmp_path, cluster, monkeypatch):
    run = shutil.copytree(FORMAT_1, tmp_path / "run")
    with monkeypatch.context() as patch:
        for name in ("load", "loads", "Unpickler"):
            patch.setattr(pickle, name, None)
        old, new = FORMAT_1.with_suffix(".csv").read_text("utf-8").splitlines(), exported(run).splitlines()
        assert all(row.startswith(f"{before},") for before, row in zip(old, new, strict=True))  # new columns follow
        before = tracefit.status(run)
    assert before.generations == 2 and before.accepted > 0 and not before.damaged
    assert len(tracefit.forecast(run, 5).table) == 30
    more = {"abc.max_simulations": 5000, "abc.max_generations": 3}
    assert tracefit.status(tracefit.resume(run, overrides=more, scheduler=cluster.address)).generations == 3


def test_a_stored_run_of_format_2_gives_its_answers_and_forecast_and_carries_on(tmp_path, cluster):
    """It is synthetic, with a course of illness, a response, drift, gatherings and a pooled generation."""
    run = shutil.copytree(FORMAT_2, tmp_path / "run")
    old, new = FORMAT_2.with_suffix(".csv").read_text("utf-8").splitlines(), exported(run).splitlines()
    assert all(f"{row},".startswith(f"{before},") for before, row in zip(old, new, strict=True))
    bands = tracefit.forecast(run, 3).to_pandas().drop(columns="mean").to_csv(index=False, lineterminator="\n")
    assert bands == FORMAT_2.with_name("format-2-forecast.csv").read_text("utf-8")
    more = {"abc.max_simulations": 5000, "abc.max_generations": 3}
    assert tracefit.status(tracefit.resume(run, overrides=more, scheduler=cluster.address)).generations == 3


def test_a_chunk_keeps_its_last_byte_whatever_that_is(run):
    chunks = {f"a/c/{last}": b"\r\n" + bytes([last]) for last in range(256)}
    with closing(store.Writer(run)) as writer:
        writer.commit({}, {"generations/005": chunks})
    assert files_of(run / "generations/005") == chunks
