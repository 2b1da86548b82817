"""Clocks and memory gauges for the benchmarks."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil


def cpu(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.process_time()
    result = work()
    return time.process_time() - began, result


def in_turns(*works: Callable[[], Any], turns: int = 5) -> list[tuple[float, Any]]:
    """Each one's least CPU time. Taking turns evens out a machine whose speed drifts."""
    runs = [[cpu(work) for work in works] for _ in range(turns)]
    return [min(column, key=lambda run: run[0]) for column in zip(*runs)]


def peak_megabytes(work: Callable[..., Any], *arguments: Any) -> float:
    """Of a fresh process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_peak_after, work, *arguments).result()


def _peak_after(work: Callable[..., Any], *arguments: Any) -> float:
    work(*arguments)
    return _peak_of(os.getpid())


def _peak_of(process: int) -> float:
    return int(Path(f"/proc/{process}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


class Timed(NamedTuple):
    seconds: float
    megabytes: float  # the peak of its largest process
    printed: str
    own_share: float  # of its CPU time, what its first process took, without any that it started


def command(*words: object, **variables: str) -> Timed:
    """A whole tracefit command by the wall clock, away from the checkout."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        began, call = time.perf_counter(), [sys.executable, "-m", "tracefit", *map(str, words)]
        process = subprocess.Popen(call, stdout=out, stderr=errors, cwd="/", env=os.environ | variables)
        peak, watched, cpu_seconds = 0.0, psutil.Process(process.pid), {process.pid: 1e-9}
        with ThreadPoolExecutor(1) as waiter:
            ended = waiter.submit(lambda: (process.wait(), time.perf_counter())[1])
            while not wait([ended], timeout=0.25).done:
                with suppress(psutil.Error, OSError, IndexError):  # one has just ended
                    for one in (watched, *watched.children(recursive=True)):
                        peak, cpu_seconds[one.pid] = max(peak, _peak_of(one.pid)), sum(one.cpu_times()[:2])
        out.seek(0), errors.seek(0)
        assert process.returncode == 0, (words, errors.read())
        return Timed(ended.result() - began, peak, out.read(), cpu_seconds[process.pid] / sum(cpu_seconds.values()))
