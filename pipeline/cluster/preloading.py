"""What `launching.workers_loading` loads for the workers. Nothing else imports this."""

import gc
import importlib
import os

gc.disable()
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # as Dask sets them for a worker that it spawns
for name in ("cluster.tasks", "epidemic.problem.outbreak", "answers.quantities", "links.fitting"):
    importlib.import_module(f"tracefit.pipeline.{name}")
importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
gc.freeze()
gc.enable()
