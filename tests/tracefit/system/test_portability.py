"""What must hold on every system."""

import datetime
import os
import re
import shutil
import subprocess
import sys
import zoneinfo
from pathlib import Path

import pytest
from harness import ROOT, TRACEFIT, exported

from tracefit.system.clock import moment_at
from tracefit.system.processes import usable_cores
from tracefit.system.terminal import to_paste


def test_no_other_code_asks_which_system_it_is_on():
    files = [path for folder in ("sim", "matching", "pipeline", "tracefit") for path in (ROOT / folder).rglob("*.py")]
    asks = re.compile(r"sys\.platform [=!]=|os\.name\b|platform\.system|fcntl|msvcrt|getuid|pthread_|%-[dm]\b")
    assert {path.parent.name for path in files if asks.search(path.read_text("utf-8"))} == {"system"}


def test_a_command_that_is_shown_can_be_pasted():
    words = [
        "my run.zarr",
        r"C:\Мои файлы\new\\",
        'data.links=["a b", "c"]',
        "--set=a.b=1",
        "it's",
        "a&b|c",
        "(1,2)",
        "",
    ]
    echo = [sys.executable, "-c", "import sys; print(ascii(sys.argv[1:]))"]
    assert subprocess.check_output(to_paste([*echo, *words]), shell=True, text=True).strip() == ascii(words)


@pytest.mark.parametrize("encoding", ["ascii", "cp437"])
def test_other_alphabets_in_paths_with_a_terminal_that_lacks_them(outbreak, finished, cluster, tmp_path, encoding):
    folder = tmp_path / "Эпидемия 2020" / "疫情 é"
    folder.mkdir(parents=True)
    for name in ("fit.toml", "cases.csv", "contacts.csv"):
        shutil.copy(outbreak.parent / name, folder)
    run = folder / "прогон 1.zarr"
    words = [*TRACEFIT, "fit", folder / "fit.toml", "--out", run, f"--scheduler={cluster.address}"]
    done = subprocess.run(words, capture_output=True, env=os.environ | {"PYTHONIOENCODING": encoding})
    assert done.returncode == 0 and b"transmission" in done.stdout and b"\\u043f" in done.stderr, done.stderr
    assert b"\\u" not in done.stdout and exported(run) == exported(finished)


def test_a_script_needs_no_main_guard(outbreak, finished, tmp_path):
    script = tmp_path / "my script.py"
    script.write_text(f"import tracefit\nprint('begun')\ntracefit.fit({str(outbreak)!r}, 'run', workers=1)\n")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "begun\n" and done.returncode == 0, done.stderr
    assert exported(tmp_path / "run") == exported(finished)


def test_a_time_before_1970():
    seconds = datetime.datetime(1967, 5, 20, 12, tzinfo=datetime.UTC).timestamp()
    assert moment_at(seconds, zoneinfo.ZoneInfo("Africa/Lagos")).isoformat() == "1967-05-20T13:00:00+01:00"
    assert abs(moment_at(seconds, None) - datetime.datetime(1967, 5, 20, 12)) <= datetime.timedelta(hours=14)


def test_a_containers_quota_limits_the_cores(monkeypatch, tmp_path):
    """Only the files that the kernel shows are stood in for, since making a cgroup takes a privilege."""
    if sys.platform != "linux":
        pytest.skip("it needs Linux")
    quota, real = tmp_path / "cpu.max", open
    quota.write_text("50000 100000")

    def shown(path, *rest, **more):
        if str(path).startswith("/sys/fs/cgroup"):
            path = tmp_path / Path(path).name
        return real(path, *rest, **more)

    monkeypatch.setattr("builtins.open", shown)
    assert usable_cores() == 1
