"""`demo`: simulate the paper's toy outbreak, fit it, and report."""

import itertools
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from tracefit.files.output import refuse_to_overwrite, replacing
from tracefit.paths import PathLike, local_path
from tracefit.results.estimates import PRODUCT, Summary
from tracefit.results.run import Run

from .fit import fit
from .report import report
from .simulate import simulate
from .summary import summary

TRUTH = {
    "initial_infected": 100,
    "keep_partner": 0.9,
    "detection_rate": 0.001,
    "tracing_rate": 0.001,
    "contact_rate": 0.1,
    "transmission": 0.005,
}
#: The data go on past the window, so that the forecast can be scored.
LAST_DAY = 1300
GENERATIONS = 5


@dataclass(frozen=True)
class Demo:
    run: Run
    summary: Summary
    truth: dict[str, float]
    report: Path


def demo(out: PathLike | None = None, *, workers: int | None = None, progress: bool = True) -> Demo:
    """Leaves the data, the config, the run and the report in `out`; by default, a new folder here."""
    names = (Path(f"tracefit-demo-{number}".removesuffix("-1")) for number in itertools.count(1))
    folder = local_path(out) if out is not None else next(name for name in names if not name.exists())
    config = folder / "fit.toml"
    refuse_to_overwrite(
        *(folder / name for name in ("fit.toml", "cases.csv", "contacts.csv", "run.zarr", "report.html"))
    )
    with replacing(config) as draft:
        draft.write_bytes(resources.files(__package__).joinpath("toy.toml").read_bytes())
    fixed = {f"parameters.{name}": value for name, value in TRUTH.items()}
    undetected = simulate(config, overrides=fixed)[0].undetected
    simulate(config, out=folder, overrides=fixed | {"window.end": LAST_DAY})
    run = fit(
        config, folder / "run.zarr", overrides={"abc.max_generations": GENERATIONS}, workers=workers, progress=progress
    )
    truth = TRUTH | {PRODUCT: TRUTH["contact_rate"] * TRUTH["transmission"], "undetected": undetected}
    return Demo(run, summary(run), truth, report(run, folder / "report.html"))
