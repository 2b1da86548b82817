import gc

import pytest
from filelock import FileLock
from harness import THIRD, TRUTH, Cluster, write_outbreak
from hypothesis import settings

import tracefit

gc.set_threshold(100_000)  # by default, loading libraries and drawing spend much of their time collecting
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compile once, before the test processes and their workers each try to."""
    if not hasattr(session.config, "workerinput"):
        from tracefit.pipeline.compiling import compile_kernels

        compile_kernels()


def pytest_collection_finish():
    gc.freeze()  # the libraries, which every collection of garbage would go through again


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """A scheduler and two worker processes that no test harms."""
    with Cluster(tmp_path_factory.mktemp("cluster"), workers=2) as running:
        yield running


@pytest.fixture(scope="session")
def shared(tmp_path_factory, worker_id):
    """Gives a path that all test processes share, which the first to ask for it makes."""
    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "outbreak"
    folder.mkdir(exist_ok=True)

    def path_of(name, make):
        with FileLock(folder / f"{name}.lock"):
            if not (folder / name).exists():
                make(folder / name)
        return folder / name

    return path_of


@pytest.fixture(scope="session")
def outbreak(shared):
    """The config of a small synthetic outbreak, whose data go on past the window."""
    return shared("fit.toml", lambda path: write_outbreak(path.parent))


@pytest.fixture(scope="session")
def finished(shared, outbreak, cluster):
    """Its undisturbed run. Copy it before changing it."""
    return shared("run.zarr", lambda path: tracefit.fit(outbreak, path, scheduler=cluster.address))


@pytest.fixture(scope="session")
def steered(shared, cluster):
    """A run of `init`'s config, for a synthetic line list with modes, onsets, imports and directed links."""
    return shared("steered.zarr", lambda path: tracefit.fit(THIRD / "fit.toml", path, scheduler=cluster.address))


@pytest.fixture(scope="session")
def tiny(shared, outbreak, cluster):
    """A run with one parameter and few particles, whose report is quick to draw."""
    one = TRUTH | {"contact_rate": {"prior": "gamma", "mean": 0.6, "sd": 0.2}}
    small = {"parameters": one, "abc": {"particles": 8, "max_generations": 1}}
    return shared("tiny.zarr", lambda path: tracefit.fit(outbreak, path, overrides=small, scheduler=cluster.address))


@pytest.fixture
def caplog(caplog):
    """A local Dask cluster mutes every handler on its logger, pytest's too, and not every way of closing undoes it.

    The benchmarks' helpers quieten tracefit's own logger.
    """
    caplog.set_level("INFO", "tracefit")
    caplog.handler.setLevel(0)
    return caplog
