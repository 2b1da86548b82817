"""Kills coordinators with SIGKILL. Both functions fork, so each needs a process of its own: `harness.fork`."""

import multiprocessing
import os
import random
import shutil
import signal
import time
import traceback
from contextlib import closing

import numpy as np
import toys
from dask.base import tokenize

import tracefit
from tracefit.pipeline import coordinator
from tracefit.pipeline.cluster import dispatch
from tracefit.pipeline.cluster.dispatch import Dispatcher
from tracefit.pipeline.sampler.settings import SamplerSettings
from tracefit.pipeline.storage import encoding, store
from tracefit.pipeline.storage.journal import RunWriter
from tracefit.pipeline.storage.snapshot import Snapshot
from tracefit.sim.network import Network

SETTINGS = SamplerSettings(particles=20, summaries=False, phi_quantile=0.5, max_generations=1, first_threshold=0.3)


def in_fork(work):
    if pid := os.fork():
        return pid
    try:
        work()
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def was_killed(pid):
    code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    assert code in (0, -signal.SIGKILL), code
    return code != 0


def die_at_write(step):
    seen = iter(range(step - 1))

    def fatal(real):
        def call(*arguments, **options):
            if next(seen, None) is None:
                os.kill(os.getpid(), signal.SIGKILL)
            return real(*arguments, **options)

        return call

    for name in ("fsync", "rename", "replace", "rmdir"):
        setattr(os, name, fatal(getattr(os, name)))


def carry_on(root, step=None):
    journal = RunWriter(store.Writer(root), ["x"])
    with closing(journal):
        assert journal.recover({}) == []
        if step:
            die_at_write(step)
        coordinator.run(toys.quick(), SETTINGS, 1, coordinator.InProcess(), journal)


def remembering(function):
    """Zarr turns the same arrays into the same bytes, and back, each time; which takes longer than all the writing."""
    known = {}

    def call(*arguments):
        key = tokenize(arguments)
        return known[key] if key in known else known.setdefault(key, function(*arguments))

    return call


def at_every_step(folder):
    """At each write step of a run, in turn; each is resumed and compared.

    The run stands one batch into its generation, so closing it adds a part and drops another.
    """
    encoding._encode, encoding._decode = remembering(encoding._encode), remembering(encoding._decode)
    expected = coordinator.sample(toys.quick(), SETTINGS, 1)[-1]
    begun, root = folder / "begun", folder / "run"
    empty = Network(np.zeros(1), np.zeros((1, 4), np.int8), np.zeros((0, 2), np.int32))
    with closing(RunWriter.create(begun, {}, empty, ["x"])) as journal:
        coordinator.run(toys.quick(), SETTINGS, 1, coordinator.InProcess(), journal, iter([False, True]).__next__)
    step = 0
    while True:
        step += 1
        shutil.rmtree(root, ignore_errors=True)
        shutil.copytree(begun, root)
        if not was_killed(in_fork(lambda: carry_on(root, step))):  # noqa: B023
            assert step > 50
            return
        found = Snapshot(root)
        assert not found.running and (found.generations or found.open)
        carry_on(root)
        found = Snapshot(root).history()[-1]
        assert np.array_equal(found.posterior, expected.posterior) and np.array_equal(found.weights, expected.weights)


def at_random_moments(config, run, address, overrides):
    """Fifty times in one run: soon after it starts, or after a few events: a generation or a commit begun."""
    coordinator.COMMIT_SECONDS, encoding._decode = 0.05, remembering(encoding._decode)
    dispatch.BATCH_SECONDS = 0.2  # a worker finishes a dead coordinator's batch before it takes the next one's
    events = multiprocessing.Semaphore(0)

    def announcing(function):
        return lambda *arguments: events.release() or function(*arguments)

    Dispatcher.begin = announcing(Dispatcher.begin)
    store.Writer._place = announcing(store.Writer._place)
    moments, committed = random.Random(0), 0
    endless = overrides | {"abc.max_generations": 1000, "abc.min_gain": 0, "abc.min_acceptance": 0}
    options = {"overrides": endless, "scheduler": address, "resume_existing": True, "progress": False}
    for kill in range(50):
        while events.acquire(block=False):
            pass
        pid = in_fork(lambda: tracefit.fit(config, run, **options))
        assert all(events.acquire(timeout=120) for _ in range((0, 1, 0, 2, 4)[kill % 5]))
        time.sleep(moments.uniform(0.0, 0.2))
        os.kill(pid, signal.SIGKILL)
        assert was_killed(pid)
        if os.path.exists(run):
            status = tracefit.status(run)
            assert not status.damaged and status.simulations >= committed
            committed = status.simulations
            Snapshot(run).history()  # so that the next fork remembers it
    assert committed
