"""Another program has one of our files open, as Excel or a virus scanner would."""

import subprocess
import sys
from contextlib import closing, contextmanager

import pytest
from harness import command, copy_of, exported, files_of, needs_windows

import tracefit
from tracefit.pipeline.storage import store
from tracefit.system import held

pytestmark = needs_windows

HOLD = """
import _winapi, sys, time
_winapi.CreateFile(sys.argv[1], _winapi.GENERIC_READ, int(sys.argv[2]), 0, _winapi.OPEN_EXISTING, 0, 0)
print(flush=True)
time.sleep(float(sys.argv[3]))
"""


@contextmanager
def holding(path, seconds=600, others_may_read=True):
    words = [sys.executable, "-c", HOLD, str(path), str(int(others_may_read)), str(seconds)]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        try:
            yield f"(process {process.pid})"
        finally:
            process.kill()


@pytest.mark.parametrize("others_may_read", [True, False])
def test_an_export_waits_a_moment_and_then_names_the_holder(finished, tmp_path, others_may_read):
    out = tmp_path / "particles.csv"
    assert command("export", finished, "--out", out).returncode == 0
    out.write_bytes(before := out.read_bytes()[:-20])
    with holding(out, others_may_read=others_may_read) as holder:
        done = command("export", finished, "--out", out)
    assert done.returncode == 2 and f"{holder} has particles.csv open" in done.stderr
    assert files_of(tmp_path) == {"particles.csv": before}
    with holding(out, held.PATIENCE / 2, others_may_read):
        tracefit.export(finished, out=out)
    assert out.read_text("utf-8") == exported(finished)


def test_a_line_list_that_is_open_is_read_if_it_is_shared(outbreak, tmp_path):
    (cases := tmp_path / "cases.csv").write_bytes((outbreak.parent / "cases.csv").read_bytes())
    changed = {"data.cases": str(cases)}
    with holding(cases):
        assert len(tracefit.check(outbreak, overrides=changed).network) == len(tracefit.check(outbreak).network)
    with holding(cases, others_may_read=False) as holder, pytest.raises(tracefit.InputError) as refusal:
        tracefit.check(outbreak, overrides=changed)
    assert f"{holder} has cases.csv open" in str(refusal.value)


def test_a_commit_outwaits_a_scanner_and_loses_nothing_to_one_that_stays(finished, tmp_path):
    run = copy_of(finished, tmp_path)
    with closing(store.Writer(run)) as writer:
        with holding(run / "zarr.json", 1.5):
            writer.commit({"note": "first"}, {})
        with holding(run / "zarr.json") as holder, pytest.raises(tracefit.TracefitError) as refusal:
            writer.commit({"note": "second"}, {})
    assert holder in str(refusal.value) and store.read_manifest(run)["note"] == "first"
    assert exported(tracefit.resume(run)) == exported(finished)


def test_a_part_that_is_held_is_not_taken_for_damaged(finished, tmp_path):
    run = copy_of(finished, tmp_path)
    with (
        holding(run / "generations/002/weight/c/0", others_may_read=False) as holder,
        pytest.raises(tracefit.TracefitError) as refusal,
    ):
        tracefit.resume(run)
    assert holder in str(refusal.value) and files_of(run) == files_of(finished)
