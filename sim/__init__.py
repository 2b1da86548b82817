"""Parameters and a seed in; an epidemic and its observable network out.

    simulate = Simulator(Model(population=5000))          # from .simulator and .model
    epidemic = simulate(parameters, days=1000, seed=1)
    epidemic.network.properties()

`events` is the fast kernel, and `plain` its readable twin. This file imports nothing, so that code which
needs only `model` or `network` does not load numba.
"""
