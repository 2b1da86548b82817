"""`demo`: simulate the paper's toy outbreak or an acute one, fit it, and report."""

import itertools
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from tracefit.config import loading, resolve
from tracefit.errors import InputError
from tracefit.files.output import refuse_to_overwrite, replacing
from tracefit.paths import PathLike, local_path
from tracefit.pipeline.answers.following import follow_one
from tracefit.pipeline.answers.summary import Summary
from tracefit.pipeline.answers.table import QUANTITIES, answers_of
from tracefit.results.estimates import PRODUCT
from tracefit.results.run import Run

from .fit import fit
from .report import report
from .simulate import seed_of, simulate
from .summary import summary

#: For each config beside this file, the true values of its priors.
TRUTHS: dict[str, dict[str, float]] = {
    "toy": {
        "initial_infected": 100,
        "keep_partner": 0.9,
        "detection_rate": 0.001,
        "tracing_rate": 0.001,
        "contact_rate": 0.1,
        "transmission": 0.005,
    },
    "acute": {
        "initial_infected": 8,
        "detection_rate": 0.3,
        "tracing_rate": 0.7,
        "contact_rate": 0.7,
        "link_recording": 0.8,
        "contact_spread": 1.5,
        "incubation_period": 5.5,
        "latent_period": 3.0,
        "come_forward": 0.7,
        "tracing_reach": 0.6,
        "response_cases": 35,
        "later_contact_rate": 0.2,
    },
}
#: The data go on past the window, so that the forecast can be scored.
LAST_DAYS = {"toy": 1300, "acute": "2021-04-18"}
GENERATIONS = 5


@dataclass(frozen=True)
class Demo:
    run: Run
    summary: Summary
    truth: dict[str, float]
    report: Path


def _truth(config: Path, fixed: dict[str, float]) -> dict[str, float]:
    """The parameters of the outbreak that `simulate` gives, and all that is derived from it."""
    loaded = loading.load(config, fixed)
    study = resolve.study_of(resolve.running_free(loaded))
    answers = answers_of(follow_one(study, study.fixed, seed_of(loaded, 0)))
    answers = {name: answers[name] for name in QUANTITIES}
    return {**study.fixed, PRODUCT: study.fixed["contact_rate"] * study.fixed["transmission"], **answers}


def demo(
    out: PathLike | None = None, *, workers: int | None = None, progress: bool = True, outbreak: str = "toy"
) -> Demo:
    """Leaves the data, the config, the run and the report in `out`; by default, a new folder here."""
    if outbreak not in TRUTHS:
        raise InputError(f"There is no demo outbreak {outbreak!r}. Choose {' or '.join(TRUTHS)}.")
    names = (Path(f"tracefit-demo-{number}".removesuffix("-1")) for number in itertools.count(1))
    folder = local_path(out) if out is not None else next(name for name in names if not name.exists())
    config = folder / "fit.toml"
    refuse_to_overwrite(
        *(folder / name for name in ("fit.toml", "cases.csv", "contacts.csv", "run.zarr", "report.html"))
    )
    with replacing(config) as draft:
        draft.write_bytes(resources.files(__package__).joinpath(f"{outbreak}.toml").read_bytes())
    fixed = {f"parameters.{name}": value for name, value in TRUTHS[outbreak].items()}
    simulate(config, out=folder, overrides={**fixed, "window.end": LAST_DAYS[outbreak]})
    run = fit(
        config, folder / "run.zarr", overrides={"abc.max_generations": GENERATIONS}, workers=workers, progress=progress
    )
    return Demo(run, summary(run), _truth(config, fixed), report(run, folder / "report.html"))
