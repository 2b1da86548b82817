"""ABC-SMC, on Dask, into Zarr.

    generations = coordinator.sample(problem, SamplerSettings(particles=500), seed=1)     # in this process

`sampler` is the mathematics, and `coordinator` the loop that drives it. `epidemic` gives that loop its problem,
`cluster` its workers and `storage` its journal. `answers` and `forecast` read its particles. No package here imports
anything as it loads, so looking at a run needs neither Dask nor numba.
"""
