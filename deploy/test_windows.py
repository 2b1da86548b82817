"""The installed wheel under Wine: `make test-windows`. wine_rig.py builds what these run on."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
import wine_rig
from harness import ROOT, TRACEFIT, exported, wait_for
from wine_rig import PYTHON, windows_path

import tracefit
from tracefit.commands.demo import TRUTHS
from tracefit.pipeline.compiling import compile_kernels

README = (ROOT / "README.md").read_text("utf-8").partition("## For a modeller")[0]
COMMANDS = [line.split("#")[0].strip() for line in README.splitlines() if line.startswith("tracefit ")]
INTO_A_PIPE = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}  # under Wine, Python refuses a plain file

pytestmark = pytest.mark.timeout(3 * 3600)


@pytest.fixture
def folder():
    """A synthetic outbreak, on drive C, under a name with spaces and other alphabets."""
    found = Path(tempfile.mkdtemp(prefix="Вспышка 疫情 ", dir=wine_rig.DRIVE))
    source = shutil.copy(ROOT / "examples/acute.toml", found / "truth.toml")
    tracefit.simulate(source, out=found, overrides={f"parameters.{k}": v for k, v in TRUTHS["acute"].items()})
    yield found
    subprocess.run(["wineserver", "--kill"], env=wine_rig.environment())  # only that of the rig's own prefix
    shutil.rmtree(found)


def on_windows(*words, cwd):
    """What it prints is also added to build/wine/log, as it comes."""
    options = {"cwd": cwd, "env": wine_rig.environment(), "stdin": subprocess.PIPE, **INTO_A_PIPE}
    with subprocess.Popen(["wine", *map(str, words)], **options) as process, open(wine_rig.RIG / "log", "ab", 0) as log:
        process.stdin.close()
        said = b"".join(line for line in process.stdout if log.write(line)).decode("cp1252", "replace")
    assert process.returncode == 0, said[-20_000:]
    return said


def typed(line, cwd):
    text = on_windows("cmd", "/c", line, cwd=cwd)
    assert "Traceback" not in text, text
    return text


def test_the_readmes_commands(folder):
    said = {line.split()[1]: typed(line, folder) for line in COMMANDS}
    assert "undetected" in said["fit"] and "Fitted" in said["backtest"]
    assert "Is it over?" in (folder / "report.html").read_text()
    print(f"{len(said)} commands ran:", ", ".join(said))


def test_a_config_on_another_drive_than_its_data(folder, tmp_path):
    config = windows_path(tmp_path / "fit.toml")
    assert config.startswith("Z:")
    on_windows("tracefit", "init", "cases.csv", "contacts.csv", "--out", config, cwd=folder)
    assert 'cases = "C:/' in (tmp_path / "fit.toml").read_text()
    assert "cases" in on_windows("tracefit", "check", config, cwd=tmp_path)


@pytest.mark.parametrize("begun_on", ["Linux", "Windows"])
def test_a_killed_run_is_resumed_on_the_other_system(folder, begun_on):
    compile_kernels()
    config = tracefit.init(folder / "cases.csv", folder / "contacts.csv", out=folder / "fit.toml", disease="mers").path
    run, words = folder / "run.zarr", ["fit", "fit.toml", "--out=run.zarr"]
    start, variables = (
        (TRACEFIT, None) if begun_on == "Linux" else (["wine", PYTHON, "-m", "tracefit"], wine_rig.environment())
    )
    with subprocess.Popen([*start, *words], cwd=folder, env=variables, stdin=subprocess.PIPE, **INTO_A_PIPE) as fit:
        wait_for(lambda: fit.poll() is not None or (run.exists() and tracefit.status(run).generations >= 2), 900)
        fit.kill()
        said = fit.communicate(timeout=120)[0]  # which ends only when its workers have
    assert tracefit.status(run).state == "interrupted", said
    if begun_on == "Linux":
        typed("tracefit resume run.zarr", folder)
    else:
        tracefit.resume(run, progress=False)
    typed("tracefit export run.zarr --out windows.csv", folder)
    calm = tracefit.fit(config, folder / "calm.zarr", progress=False)
    assert exported(run) == exported(calm)
    assert (folder / "windows.csv").read_bytes() == exported(calm).encode()


def test_the_tests_that_need_no_posix(folder):
    """Away from the checkout, so that they import the wheel."""
    pytest_words = "-m", "pytest", "-n2", "--dist=worksteal", "-pno:cacheprovider", "-v", "-rfE", "--tb=short"
    said = on_windows(PYTHON, *pytest_words, windows_path(ROOT / "tests"), cwd=folder)
    print(re.findall(r"\d+ passed.*", said)[-1])
