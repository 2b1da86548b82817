"""What `launching.workers_loading` loads for the workers. Nothing else imports this."""

import gc
import importlib
import os

gc.disable()
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # as Dask sets them for a worker that it spawns
for name in ("distributed", "tracefit.pipeline.cluster.jobs", "tracefit.pipeline.epidemic.problem.outbreak"):
    importlib.import_module(name)
importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
gc.freeze()
gc.enable()
