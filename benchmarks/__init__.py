"""The studies behind the figures in the docs, grouped by the question that they answer."""

from pathlib import Path

ROOT = Path(__file__).parent.parent
RESULTS = ROOT / "benchmarks/results"
