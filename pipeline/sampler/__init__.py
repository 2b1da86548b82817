"""ABC-SMC as pure functions, for any `problem.Problem`.

`smc` plans a generation, `problem.evaluate` tries a range of its proposals, and `smc` absorbs the batches in
order and closes it. Nothing here knows of epidemics, clocks, clusters or disks.
"""
