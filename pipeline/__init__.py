"""ABC-SMC, on Dask, into Zarr.

The mathematics is pure: `smc` plans a generation, `problem.evaluate` tries a range of its proposals, and
`smc` absorbs the batches in order and closes it. It works on any `Problem`; `outbreak` is ours.

    generations = coordinator.sample(problem, Settings(particles=500), seed=1)     # in this process

`coordinator` adds the clock and commits, `dispatch` the cluster, and `store` the disk. This file imports
nothing, so that looking at a run loads neither Dask nor numba.
"""
