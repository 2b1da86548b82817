"""What the tests' fork server loads once, so that the processes that it forks start in milliseconds, not seconds."""

# ruff: noqa: E402, F401

import gc
import os

gc.set_threshold(100_000)  # as in conftest.py
os.environ["DASK_LOGGING__DISTRIBUTED"] = "critical"  # as the command line sets it, before Dask loads

import distributed.cli.dask_scheduler
import distributed.cli.dask_worker
import harness
import toys
import zarr

import tracefit.cli
import tracefit.pipeline.cluster.dispatch
from tracefit.pipeline.compiling import GROUPS, compile_here

for name in tracefit.__all__:
    getattr(tracefit, name)
compile_here(*GROUPS)
gc.freeze()  # or each fork would copy all of this, the first time that it collects
