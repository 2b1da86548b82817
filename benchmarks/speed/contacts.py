"""What a long list of contacts adds to a fit's time and memory.

    python -m benchmarks.speed.contacts [--rows 200000] [--cases 100 400] [--repeats 2] [--set KEY=VALUE]

One of listed.py's outbreaks is fitted with its own list, and with that list padded by contacts who are not cases. The
two take turns, and each has its least time. The memory is that of the largest process.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.support import listed
from benchmarks.support.timing import command
from tracefit.pipeline.compiling import compile_kernels


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=200_000)
    parser.add_argument("--cases", nargs=2, type=int, default=[100, 400], help="the fewest and the most")
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--set", action="append", default=[])
    options = parser.parse_args()
    one = listed.outbreak(0, options.cases)
    more = one.contacts.sample(options.rows - len(one.contacts), replace=True, random_state=0)
    padded = pd.concat([one.contacts, more.assign(target=[f"W{row}" for row in range(len(more))])])
    compile_kernels()
    with tempfile.TemporaryDirectory() as folder:
        cases, config = Path(folder, "cases.csv"), Path(folder, "fit.toml")
        lists = {len(table): Path(folder, f"{len(table)}.csv") for table in (one.contacts, padded)}
        for table, path in zip((one.cases, one.contacts, padded), (cases, *lists.values())):
            table.to_csv(path, index=False)
        given = "--disease", one.team.disease, *(f"--set={setting}" for setting in options.set)
        started = command("init", cases, lists[options.rows], "--out", config, *given)
        fits = [
            [
                command("fit", config, "--out", Path(folder, f"{rows}-{turn}.zarr"), f"--set=data.contacts={path.name}")
                for rows, path in lists.items()
            ]
            for turn in range(options.repeats)
        ]
    short, long = (min(turns) for turns in zip(*fits))
    print(f"{len(one.cases):,} cases. init with the long list: {started.seconds:.1f} s and {started.megabytes:.0f} MB")
    for rows, fit in zip(lists, (short, long)):
        ratio = fit.seconds / short.seconds
        print(f"{rows:,} rows: {fit.seconds:.1f} s, {ratio:.2f}x; peak memory {fit.megabytes:.0f} MB")


if __name__ == "__main__":
    main()
