"""The lock where `flock` is not implemented. The kernel itself is made to say so, as it does on Lustre."""

import ctypes
import errno
import os
import platform
import signal
import struct
from contextlib import closing

import psutil
import pytest
from harness import Cluster, copy_of, exported, fork, succeeds, wait_for

import tracefit
from tracefit.pipeline.storage import lock, store
from tracefit.system.disks import try_lock

FLOCK = {"x86_64": 73, "aarch64": 32}.get(platform.machine())
pytestmark = pytest.mark.skipif(platform.system() != "Linux" or not FLOCK, reason="it needs Linux's seccomp")


def lose_flock():
    """For this process and its children: load the call's number, and fail that one call with ENOSYS."""
    program = [(0x20, 0, 0, 0), (0x15, 0, 1, FLOCK), (0x06, 0, 0, 0x50000 | errno.ENOSYS), (0x06, 0, 0, 0x7FFF0000)]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *line) for line in program))
    prctl, no_new_privileges, seccomp = ctypes.CDLL(None).prctl, 38, 22
    prctl(no_new_privileges, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    prctl(seccomp, ctypes.c_ulong(2), struct.pack("HP", len(program), ctypes.addressof(code)))
    with open(__file__) as file, pytest.raises(OSError, match="not implemented"):
        try_lock(file.fileno(), shared=True)


def fit_without_flock(config, run, address):
    lose_flock()
    tracefit.fit(config, run, scheduler=address, resume_existing=True, progress=False)


def test_a_fit_starts_keeps_others_out_and_resumes_after_a_kill(outbreak, finished, cluster, tmp_path):
    run = tmp_path / "run"
    with Cluster(tmp_path) as idle:
        waiting = fork(fit_without_flock, outbreak, run, idle.address)
        wait_for(lambda: run.exists() and tracefit.status(run).state == "running")
        with pytest.raises(tracefit.InputError, match="Another process"):
            tracefit.resume(run)
        waiting.kill()
        waiting.join()
    assert (run / lock.LEASE).exists() and tracefit.status(run).state == "interrupted"
    assert succeeds(fit_without_flock, outbreak, run, cluster.address)
    assert exported(run) == exported(finished) and not (run / lock.LEASE).exists()


def hold_then_commit(run, seconds):
    lose_flock()
    lock.LEASE_SECONDS = seconds
    with closing(store.Writer(run)) as writer:
        os.kill(os.getpid(), signal.SIGSTOP)
        with pytest.raises(tracefit.TracefitError, match="lost its lock"):
            writer.commit({"finished": "by the frozen writer"}, {})


def test_a_silent_writers_lease_lapses_and_it_writes_no_more(finished, tmp_path, monkeypatch):
    """Frozen, it cannot be proven dead: just as a writer on another host cannot."""
    run = copy_of(finished, tmp_path)
    monkeypatch.setattr(lock, "LEASE_SECONDS", 2.5)
    frozen = fork(hold_then_commit, run, lock.LEASE_SECONDS)
    try:
        wait_for(lambda: psutil.Process(frozen.pid).status() == psutil.STATUS_STOPPED)
        with closing(store.Writer(run)):
            os.kill(frozen.pid, signal.SIGCONT)
            frozen.join()
            assert frozen.exitcode == 0 and tracefit.status(run).state == "running"
    finally:
        frozen.kill()
    assert tracefit.status(run) == tracefit.status(finished)
