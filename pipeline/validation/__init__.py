"""Whole fits whose truth is known, each one a task for a worker.

`calibration` fits outbreaks that were simulated from the priors. `backtest` fits the data as they stood on an earlier
day, and forecasts the days that followed.
"""
