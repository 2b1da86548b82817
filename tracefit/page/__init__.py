"""The report. `assembly` gathers its facts, and `report.html` has its words.

`situation` and `timeline` draw its leading charts, and `figures` and `drawing` the rest, in the process of
`painter`, to which `gallery` sends them.
"""
