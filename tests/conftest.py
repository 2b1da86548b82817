import pytest
from harness import TRUTH, Cluster, write_outbreak
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compile once, before the test processes and their workers each try to."""
    if not hasattr(session.config, "workerinput"):
        from tracefit.pipeline.epidemic.outbreak import compile_kernels

        compile_kernels()


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """A scheduler and two worker processes that no test harms."""
    with Cluster(tmp_path_factory.mktemp("cluster"), workers=2) as running:
        yield running


@pytest.fixture(scope="session")
def outbreak(tmp_path_factory):
    """The config of a small synthetic outbreak, whose data go on past the window."""
    return write_outbreak(tmp_path_factory.mktemp("outbreak"))


@pytest.fixture(scope="session")
def finished(outbreak, cluster):
    """Its undisturbed run. Copy it before changing it."""
    import tracefit

    return tracefit.fit(outbreak, outbreak.parent / "run.zarr", scheduler=cluster.address).path


@pytest.fixture(scope="session")
def tiny(outbreak, cluster):
    """A run with one parameter and few particles, whose report is quick to draw."""
    import tracefit

    one = TRUTH | {"contact_rate": {"prior": "gamma", "mean": 0.6, "sd": 0.2}}
    small = {"parameters": one, "abc": {"particles": 8, "max_generations": 1}}
    return tracefit.fit(outbreak, outbreak.parent / "tiny.zarr", overrides=small, scheduler=cluster.address).path
