"""Speed against peers, each ratio from this one run on the same work: `make bench`.

python -m benchmarks.speed.table [ROW ...] [--outbreaks FOLDER] [--pairs FOLDER]

--outbreaks has the real outbreaks, as for forecasts.py.
--pairs matches the pairs in FOLDER (NAME/a and NAME/b, with graphm.csv) instead of simulated ones.
"""

import argparse
from pathlib import Path

from benchmarks.speed import commands, fits, kernels
from tracefit.pipeline.compiling import compile_kernels

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*")
    parser.add_argument("--pairs", type=Path)
    parser.add_argument("--outbreaks", type=Path)
    options = parser.parse_args()
    rows = {
        "first-fit": commands.first_fit,
        "real": lambda: commands.real(options.outbreaks),
        "large": commands.large,
        "simulation": kernels.simulation,
        "tracing": kernels.tracing,
        "throughput": fits.throughput,
        "population": kernels.population,
        "matching": lambda: kernels.matching(options.pairs),
        "scaling": kernels.scaling,
        "phi-fit": fits.phi_fit,
        "trivial": fits.trivial,
        "weights": fits.weights,
    }
    if unknown := set(options.rows) - set(rows):
        parser.error(f"no row {', '.join(unknown)}; choose from {', '.join(rows)}")
    compile_kernels()
    for name in options.rows or rows:
        for line in rows[name]():
            print(f"{name:11}{line}", flush=True)
