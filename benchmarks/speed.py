"""Speed against peers, each ratio from this one run on the same work: `make bench`.

python benchmarks/speed.py [ROW ...] [--outbreaks FOLDER] [--pairs FOLDER]

--outbreaks has the real outbreaks, as for forecasts.py.
--pairs matches the pairs in FOLDER (NAME/a and NAME/b, with graphm.csv) instead of simulated ones.
"""

import argparse
from pathlib import Path

import speed_commands
import speed_fits
import speed_kernels

from tracefit.pipeline.compiling import compile_kernels

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*")
    parser.add_argument("--pairs", type=Path)
    parser.add_argument("--outbreaks", type=Path)
    options = parser.parse_args()
    rows = {
        "first-fit": speed_commands.first_fit,
        "real": lambda: speed_commands.real(options.outbreaks),
        "report": speed_commands.report,
        "large": speed_commands.large,
        "simulation": speed_kernels.simulation,
        "tracing": speed_kernels.tracing,
        "throughput": speed_fits.throughput,
        "population": speed_kernels.population,
        "matching": lambda: speed_kernels.matching(options.pairs),
        "scaling": speed_kernels.scaling,
        "phi-fit": speed_fits.phi_fit,
        "trivial": speed_fits.trivial,
        "weights": speed_fits.weights,
    }
    if unknown := set(options.rows) - set(rows):
        parser.error(f"no row {', '.join(unknown)}; choose from {', '.join(rows)}")
    compile_kernels()
    for name in options.rows or rows:
        for line in rows[name]():
            print(f"{name:11}{line}", flush=True)
