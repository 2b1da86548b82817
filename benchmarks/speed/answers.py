"""What stored answers save, beside the release before: `summary`, `report`, a whole fit, and the coordinator's share.

    python -m benchmarks.speed.answers [--data FOLDER --disease NAME] [--particles 200 1000 2000] [--set KEY=VALUE]

The data are the tutorial's, or FOLDER's cases.csv and contacts.csv. Each release runs each command, on the config that
the earlier one's `init` writes, in turns. The coordinator's share is all the CPU time of the `fit` process, with its
scheduler, over that of the fit.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.speed.commands import ITS_NAME, earlier_release
from benchmarks.support.timing import command
from tracefit.pipeline.compiling import compile_kernels


def timed(config: Path, particles: int, release: str) -> dict[str, float]:
    variables, run = (
        earlier_release()[1] if release == ITS_NAME else {},
        config.with_name(f"{release}-{particles}.zarr"),
    )
    fit = command("fit", config, "--out", run, f"--set=abc.particles={particles}", **variables)
    summary = command("summary", run, **variables).seconds
    report = command("report", run, "--out", config.with_name("report.html"), **variables).seconds
    found = {"fit": fit.seconds, "summary": summary, "report": report, "fit and report": fit.seconds + report}
    return found | {"coordinator's share": fit.own_share}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--disease", default="covid-19")
    parser.add_argument("--particles", type=int, nargs="+", default=[200, 1000, 2000])
    parser.add_argument("--set", action="append", default=[])
    options = parser.parse_args()
    compile_kernels()
    with tempfile.TemporaryDirectory() as folder:
        config, given = Path(folder, "fit.toml"), [f"{folder}/thursday.xlsx", "--set=data.mode=How found"]
        command("tutorial", "--out", folder)
        if options.data:
            given = [options.data.absolute() / name for name in ("cases.csv", "contacts.csv")]
        given += [f"--disease={options.disease}", *(f"--set={one}" for one in options.set)]
        command("init", *given, "--out", config, **earlier_release()[1])
        for particles in options.particles:
            table = pd.DataFrame({release: timed(config, particles, release) for release in (ITS_NAME, "now")})
            table["times as fast"] = (table[ITS_NAME] / table.now)[:-1]
            print(f"{particles:,} particles", table.round(2).to_string(na_rep=""), sep="\n", flush=True)


if __name__ == "__main__":
    main()
