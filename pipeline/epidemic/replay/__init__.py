"""A run stores seeds, not epidemics, so working out an answer or a forecast simulates its particles again.

Code that has changed since would give other epidemics from those seeds without failing. So `epidemics` holds each one
to its stored hash, and `checks` also compares summaries and Φ before a run is resumed.
"""
