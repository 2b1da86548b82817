import shutil
import sys

import numba
import pytest
from harness import TRUTH, needs_posix
from installs import copy_source, run

from tracefit import kernel_cache, version


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A copy that the digests are taken from."""
    monkeypatch.setattr(version, "FOLDERS", copy_source(tmp_path))
    monkeypatch.setattr(version, "PACKAGE", tmp_path / "tracefit")
    return tmp_path


@pytest.mark.parametrize(
    ("file", "affected"),
    [
        ("sim/streams.py", {"sim", "pipeline"}),
        ("matching/objective.py", {"matching", "pipeline"}),
        ("pipeline/sampler/gate.py", {"pipeline"}),
        ("pipeline/epidemic/new.py", {"pipeline"}),
        ("tracefit/compiled.py", {"sim", "matching", "pipeline"}),
        ("sim/._streams.py", set()),
        ("sim/.ipynb_checkpoints/streams.py", set()),
    ],
)
def test_a_digest_covers_sub_folders_and_all_that_is_called(source, file, affected):
    (source / file).parent.mkdir(exist_ok=True)
    with open(source / file, "a") as edited:
        edited.write("# edited\n")
    assert {name for name, digest in version.DIGESTS.items() if version.digest_on_disk(name) != digest} == affected


def test_windows_line_ends_leave_the_digest_alone(source):
    for path in source.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert version.digest_on_disk("pipeline") == version.source_digest()


def test_each_python_has_its_own_folder(tmp_path, monkeypatch):
    """Or one would take the other's mark that all is compiled, and leave every worker to compile for itself."""
    monkeypatch.setattr(kernel_cache, "root", lambda: tmp_path)
    ours = kernel_cache.folder_for.__wrapped__("tracefit.sim.events")
    monkeypatch.setattr(sys.implementation, "cache_tag", "cpython-399")
    assert ours.is_dir() and kernel_cache.folder_for.__wrapped__("tracefit.sim.events") != ours


def test_a_process_whose_files_were_replaced_caches_nothing(source):
    assert kernel_cache.folder_for.__wrapped__("tracefit.sim.events") is not None
    shutil.copy(source / "sim/plain.py", source / "sim/streams.py")
    assert kernel_cache.folder_for.__wrapped__("tracefit.sim.events") is None


@needs_posix
def test_with_nowhere_else_to_write_the_cache_is_a_private_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "file"))
    monkeypatch.setattr(version, "PACKAGE", tmp_path / "file")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    first = kernel_cache.root.__wrapped__()
    assert first.parent == tmp_path and first.stat().st_mode & 0o077 == 0 and kernel_cache.root.__wrapped__() == first
    first.chmod(0o777)
    assert kernel_cache.root.__wrapped__() != first


def test_a_fit_needs_no_kernel_beyond_those_compiled_ahead(outbreak):
    code = f"""
import gc, numba, tracefit
from tracefit.config import loading, resolve
from tracefit.pipeline.coordinator import sample
from tracefit.pipeline import compiling
from tracefit.pipeline.epidemic.problem import outbreak
from tracefit.sim.simulator import Simulator
def compiled():
    return sum(len(one.signatures) for one in gc.get_objects() if type(one) is numba.core.registry.CPUDispatcher)
compiling.compile_here(*compiling.GROUPS)
before, config = compiled(), loading.load({str(outbreak)!r}, {{"window.ahead": 5, "abc.particles": 20}})
study = resolve.study_of(config)
problem = outbreak.Outbreak(study, Simulator(study.model)({TRUTH}, 30, 0).network)
assert len(sample(problem, resolve.sampler_settings(config), 0)) > 1 and compiled() == before > 10
"""
    run(sys.executable, "-c", code)


def test_other_kernels_can_use_what_numba_compiled_as_parts_of_ours():
    code = """
import numba, numpy as np
from tracefit.kernel_parts import AS_KERNEL
def total(n):
    return max(np.zeros(n).sum(), 2.0)
assert numba.njit(**AS_KERNEL)(total)(3) == numba.njit(total)(3) == 2
"""
    run(sys.executable, "-c", code)


def test_other_code_keeps_numbas_own_cache():
    from tracefit.sim import events

    assert events.run_epidemic.stats.cache_path.startswith(str(kernel_cache.root()))
    assert not numba.njit(cache=True)(lambda: 1).stats.cache_path.startswith(str(kernel_cache.root()))
