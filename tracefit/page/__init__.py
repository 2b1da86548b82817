"""The report. `assembly` gathers its facts, and `report.html` has its words.

`situation` and `timeline` draw its leading charts, and `figures` and `drawing` the rest, which `gallery` shares
between this process and that of `painter`.
"""
