"""Faults on real clusters. Each is set off from the progress callback, so it always lands within the run."""

import os
import signal
from contextlib import closing
from functools import partial

import dask
import numpy as np
import psutil
import pytest
import toys
from distributed import Client, LocalCluster
from harness import FORKS, WINDOWS, WINE, Cluster, needs_posix, succeeds, wait_for

from tracefit.errors import InputError, TracefitError
from tracefit.pipeline import coordinator
from tracefit.pipeline.cluster import supply, tls
from tracefit.pipeline.cluster.clients import local_cluster, remote_cluster
from tracefit.pipeline.cluster.dispatch import Dispatcher
from tracefit.pipeline.cluster.supply import Pool
from tracefit.pipeline.sampler.problem import Scored
from tracefit.pipeline.sampler.settings import PHI_ALONE, SamplerSettings
from tracefit.system.processes import usable_cores

SETTINGS = SamplerSettings(**PHI_ALONE, particles=200, max_generations=4)
SLOW = Scored(toys.STANDARD, toys.slow_distance)
OLDER = "import numba; numba.__version__ = '0.1'"


def run_on(client, fault=None, problem=SLOW, journal=None, settings=SETTINGS):
    """Runs to the end, calling `fault` at each turn of generation 3, and checks the answer."""
    journal = journal or coordinator.InMemory()

    def watch(generation, trials):
        if fault and generation == 3 and trials.accepted:
            fault()

    with closing(Dispatcher(Pool(client))) as dispatcher:
        coordinator.run(problem, settings, 0, dispatcher, journal, watch=watch)
    found, expected = journal.history[-1], coordinator.sample(toys.quick(), settings, 0)[-1]
    assert np.array_equal(found.posterior, expected.posterior) and np.array_equal(found.weights, expected.weights)
    assert np.array_equal(found.trials.counts, expected.trials.counts)


def once(action):
    actions = [action]
    return lambda: actions and actions.pop()()


@pytest.fixture
def own(tmp_path):
    with Cluster(tmp_path, workers=2) as cluster, remote_cluster(cluster.address) as client:
        client.wait_for_workers(2)
        yield cluster, client


def test_a_worker_is_killed_mid_batch(own):
    cluster, client = own
    run_on(client, cluster.workers[0].kill)


def test_all_workers_are_killed_and_a_new_one_joins(own, caplog):
    cluster, client = own
    rescue = once(cluster.add_worker)

    def fault():
        for worker in cluster.workers[:2]:
            worker.kill()
        if "Waiting for workers" in caplog.text:
            rescue()

    run_on(client, fault)
    assert len(cluster.workers) == 3


@needs_posix
def test_a_frozen_workers_work_is_reissued(own, caplog):
    cluster, client = own
    run_on(client, lambda: os.kill(cluster.workers[0].pid, signal.SIGSTOP))
    assert "stopped answering" in caplog.text


def test_a_killed_scheduler_leaves_the_progress_saved(own, cluster):
    journal = coordinator.InMemory()
    with pytest.raises(TracefitError, match="scheduler was lost"):
        run_on(own[1], own[0].scheduler.kill, journal=journal)
    assert len(journal.history) == 2 and journal.open.accepted > 0
    with remote_cluster(cluster.address) as client:
        run_on(client, journal=journal)


def test_a_late_joiner_with_other_versions_is_refused_by_name(tmp_path, caplog):
    with Cluster(tmp_path, workers=1) as cluster, remote_cluster(cluster.address) as client:
        run_on(
            client, once(lambda: (cluster.add_worker("--name=old", f"--preload={OLDER}"), client.wait_for_workers(2)))
        )
    assert "worker old" in caplog.text and "numba 0.1 instead of" in caplog.text


def test_a_cluster_without_tracefit_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(supply, "REFUSAL_SECONDS", 0.5)
    with Cluster(tmp_path) as cluster, remote_cluster(cluster.address) as client:
        cluster.add_worker("--name=bare", "--preload=import sys; sys.modules['tracefit'] = None")
        with pytest.raises(TracefitError, match="worker bare .* has no usable tracefit"):
            run_on(client)


@pytest.fixture
def unforgiving():
    """A client whose scheduler gives a task up at the first death of its worker."""
    assert succeeds(int)  # so that the fork server is running, to replace each dead worker at once
    method = FORKS.get_start_method()
    with (
        dask.config.set(
            {"distributed.scheduler.allowed-failures": 0, "distributed.worker.multiprocessing-method": method}
        ),
        local_cluster(1) as client,
    ):
        yield client


def test_a_proposal_that_kills_workers_is_reported(unforgiving):
    with pytest.raises(TracefitError, match=r"keeps killing.* x = [23]\.\d+"):
        run_on(unforgiving, problem=Scored(toys.STANDARD, toys.deadly_distance))


def test_a_proposal_is_not_blamed_for_one_death(unforgiving, tmp_path):
    run_on(unforgiving, problem=Scored(toys.STANDARD, partial(toys.twice_deadly_distance, tmp_path)))
    assert len(list(tmp_path.iterdir())) == 2


def test_a_dead_local_worker_is_replaced_however_long_that_takes():
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "1ms"}), local_cluster(1) as client:
        ((address, first),) = client.run(os.getpid).items()
        psutil.Process(first).kill()
        wait_for(lambda: set(client.nthreads()) - {address})
        assert client.submit(os.getpid).result() != first


def test_a_jobs_exception_is_reported(cluster):
    with remote_cluster(cluster.address) as client, pytest.raises(TracefitError, match="ZeroDivisionError"):
        run_on(client, problem=Scored(toys.STANDARD, lambda values, rng: 1 / 0))


def test_an_adaptive_cluster_grows():
    options = {
        "processes": False,
        "protocol": "tcp://",
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=0, **options) as cluster, Client(cluster, set_as_default=False) as client:
        cluster.adapt(minimum=0, maximum=4, interval="200ms")
        sizes = []
        settings = SamplerSettings(**PHI_ALONE, particles=1500, max_generations=3)
        run_on(client, lambda: sizes.append(len(cluster.workers)), settings=settings)
    assert max(sizes) > 1


def test_a_local_cluster_is_on_loopback_and_refuses_other_clients(tmp_path):
    tls.write_certificates(tmp_path)
    me = psutil.Process()
    others = set(me.children(recursive=True))
    with local_cluster(1) as client:
        processes = [me, *set(me.children(recursive=True)) - others]
        listening = [c.laddr.ip for p in processes for c in p.net_connections() if c.status == "LISTEN"]
        assert WINE or (len(listening) >= 3 and set(listening) == {"127.0.0.1"})  # Wine lists no sockets
        with pytest.raises(TracefitError, match="Cannot reach"), remote_cluster(client.scheduler.address, tmp_path):
            pass


def test_the_default_size_follows_cpu_affinity():
    me = psutil.Process()
    before = me.cpu_affinity()
    me.cpu_affinity(before[:1])
    try:
        assert usable_cores() == 1
    finally:
        me.cpu_affinity(before)


def test_tls_admits_only_its_own_certificates(tmp_path):
    tls.write_certificates(tmp_path / "keys")
    assert WINDOWS or (tmp_path / "keys/client.key").stat().st_mode & 0o077 == 0
    with Cluster(tmp_path, 1, tmp_path / "keys") as cluster:
        with remote_cluster(cluster.address, tmp_path / "keys") as client:
            run_on(client, problem=toys.quick())
        with pytest.raises(InputError, match="client certificate"), remote_cluster(cluster.address):
            pass
        tls.write_certificates(tmp_path / "other")  # trusts the scheduler, but is a stranger to it
        (tmp_path / "other/ca.pem").write_bytes((tmp_path / "keys/ca.pem").read_bytes())
        for address, keys in ((cluster.address, tmp_path / "other"), (cluster.address.replace("tls", "tcp"), None)):
            with pytest.raises(TracefitError, match="Cannot reach"), remote_cluster(address, keys):
                pass
