"""The report: `assembly` gathers its facts, `figures` and `drawing` its pictures, and `report.html` its words."""
