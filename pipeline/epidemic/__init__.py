"""The epidemic model against an observed network.

A `study` says what to fit within a `window`, and `steered` sets it on the curve. Each folder then has one job:

    summaries    the numbers that describe a network
    problem      simulate and match, for the sampler
    replay       a stored particle's epidemic again
"""
