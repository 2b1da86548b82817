"""Environments into which pip installs a tracefit, for tests of upgrades. They borrow every other package.

Run as a script, it compiles the kernels that only tests need, so that no test has to.
"""

import io
import os
import shutil
import site
import subprocess
import sys
import tarfile
import tempfile
import venv
from pathlib import Path

from harness import ROOT

from tracefit import kernel_cache

FIRST_RELEASE, SECOND_RELEASE, THIRD_RELEASE = "46126ed", "fb93247", "637fc34"
#: All that a build reads.
SOURCES = ("sim", "matching", "pipeline", "tracefit", "docs", "pyproject.toml", "README.md", "LICENSE")


def run(*words, **options):
    done = subprocess.run([*map(str, words)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_source(folder):
    folder.mkdir(exist_ok=True)
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.rmtree(folder / name, ignore_errors=True)
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def check_out(commit, folder):
    """False if the history does not have it."""
    done = shutil.which("git") and subprocess.run(["git", "archive", commit, *SOURCES], cwd=ROOT, capture_output=True)
    if not done or done.returncode:
        return False
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return True


class Environment:
    def __init__(self, folder, **variables):
        venv.create(folder, symlinks=True)
        self.folder, (self.site,) = folder, folder.glob("lib/python*/site-packages")
        self.variables = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"} | variables
        # The .pth files of a borrowed folder are not read, so the tracefit under development stays out of sight.
        (self.site / "borrowed.pth").write_text("\n".join(site.getsitepackages()))

    def python(self, *words, cwd=None):
        return run(self.folder / "bin/python", *words, cwd=cwd or self.folder, env=self.variables)

    def install(self, source):
        self.python("-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "--no-compile", source)


def _copy_kernels(source, target):
    for path in source.glob("*/__pycache__/*.nb[ic]"):
        (target / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, target / path.relative_to(source))


def as_first_release(environment, source, *words, cwd=None):
    """Install it and run Python. Its kernels are cached inside the install, and kept from one test run to the next."""
    kept, installed = kernel_cache.root() / f"release-{FIRST_RELEASE}", environment.site / "tracefit"
    environment.install(source)
    _copy_kernels(kept, installed)
    printed = environment.python(*words, cwd=cwd)
    _copy_kernels(installed, kept)
    return printed


if __name__ == "__main__":
    compile_kernels = "from tracefit.pipeline.{} import compile_kernels; compile_kernels()".format
    generic = os.environ | {"NUMBA_CPU_NAME": "generic"}
    with subprocess.Popen([sys.executable, "-c", compile_kernels("compiling")], env=generic) as other:
        with tempfile.TemporaryDirectory() as scratch:
            for release, module in ((SECOND_RELEASE, "epidemic.compiling"), (THIRD_RELEASE, "compiling")):
                if check_out(release, Path(scratch, release)):
                    environment = Environment(Path(scratch, f"{release} venv"))
                    environment.install(Path(scratch, release))
                    environment.python("-c", compile_kernels(module))
            if check_out(FIRST_RELEASE, Path(scratch, "source")):
                as_first_release(
                    Environment(Path(scratch, "venv")), Path(scratch, "source"), "-c", compile_kernels("outbreak")
                )
        sys.exit(other.wait())
