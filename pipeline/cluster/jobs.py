"""What runs on a worker."""

import importlib
import pickle
import threading
import time
from collections.abc import Callable
from typing import Any

from tracefit.pipeline.sampler.generation import Batch
from tracefit.version import source_digest

#: The packages whose versions can change a result.
PACKAGES = ("tracefit", "numpy", "scipy", "numba", "llvmlite")

_thread = threading.local()


def versions() -> dict[str, str]:
    found = {name: importlib.import_module(name).__version__ for name in PACKAGES}
    return found | {"tracefit source": source_digest()}


def guarded() -> Callable[..., dict[str, Any]]:
    """A task that runs `function` only on a worker whose versions are `expected`.

    It is a local function, and takes `function` by name, so that it travels by value and can say what is
    wrong on a worker that has another tracefit or none.
    """

    def task(expected: dict[str, str], module: str, function: str, *arguments: Any) -> dict[str, Any]:
        import importlib

        from distributed import get_worker

        worker = get_worker()
        try:
            found = expected | {"tracefit": importlib.import_module("tracefit").__version__}
            if found == expected:  # another release may keep this module elsewhere
                found = importlib.import_module("tracefit.pipeline.cluster.jobs").versions()
            wrong = [f"{n} {found.get(n)} instead of {v}" for n, v in expected.items() if found.get(n) != v]
        except (ImportError, AttributeError) as error:
            wrong = [f"no usable tracefit ({error})"]
        if wrong:
            name = worker.address if worker.name == worker.address else f"{worker.name} ({worker.address})"
            return {"worker": worker.address, "refused": f"worker {name} has {', '.join(wrong)}"}
        return {"worker": worker.address, "result": getattr(importlib.import_module(module), function)(*arguments)}

    return task


def run_batch(problem: bytes, plan: bytes, start: int, stop: int, seconds: float) -> tuple[Batch, float]:
    """Try a range of proposals, or as many as fit in `seconds`; returns them and the time taken."""
    from tracefit.pipeline.sampler.problem import evaluate

    if getattr(_thread, "pickled", None) != problem:  # kept, for the sake of its simulator's memory
        _thread.problem, _thread.pickled = pickle.loads(problem), problem
    clock = time.perf_counter
    began = clock()
    batch = evaluate(_thread.problem, pickle.loads(plan), start, stop, lambda: clock() > began + seconds)
    return batch, clock() - began


def shared_object(place: int) -> Any:
    """What stands for a shared object in a pickled call."""
    return _thread.shared[1][place]


def run_pickled(call: bytes, key: str, shared: bytes | None) -> bytes | None:
    """Runs a function on its arguments. They and the result travel as bytes, which Dask does not search or rebuild.

    The call may refer to large objects that are `shared` between calls, and kept here under their `key`. It returns
    None if they were neither sent nor kept.
    """
    if shared is not None:
        _thread.shared = key, pickle.loads(shared)
    if getattr(_thread, "shared", (None,))[0] != key:
        return None
    function, arguments = pickle.loads(call)
    return pickle.dumps(function(*arguments))
