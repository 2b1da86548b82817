"""The sampler's problem: the epidemic model against an observed network.

A `study` says what to fit, and `outbreak` simulates, summarises and matches for it. `replay` gives a particle's
epidemic again, for `forecast` and `calibration`.
"""
