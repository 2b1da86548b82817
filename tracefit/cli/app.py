"""The command line. Each command calls the Python verb of its name, and imports only what that needs."""

import functools
import sys
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import tracefit
from tracefit.commands.cluster_options import FLAGS, with_keywords
from tracefit.errors import InputError
from tracefit.guide import leading_to
from tracefit.paths import run_root
from tracefit.pipeline.cluster.launching import workers_loading

from . import certificates, display, reading
from .text import show_warnings

app = typer.Typer(
    help="Fit an SIR epidemic that grows its own contact network to contact-tracing data.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _option(*names: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


Config = Annotated[Path, typer.Argument(help="A TOML config.")]
RunPath = Annotated[Path, typer.Argument(help="A run: a folder, or s3://BUCKET/NAME.")]
Set = Annotated[list[str] | None, _option("--set", help="Change a config key; repeatable.", metavar="TABLE.KEY=VALUE")]
Problems = Annotated[Path | None, _option(help="List the rows left out or doubted, and why.", metavar="FILE.csv")]
Json = Annotated[bool, _option("--json", help="Print one JSON value.")]


def _overrides(assignments: list[str] | None) -> dict[str, Any]:
    from tracefit.config.loading import parse_overrides

    return parse_overrides(assignments or [])


def _assigned(flag: str, assignments: list[str] | None, form: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, equals, value in (item.partition("=") for item in assignments or []):
        if not equals:
            example = "tracing_rate=2" if flag == "--scale" else "tracing_reach=0.9"
            raise InputError(f"Write {flag} as {form}, such as {example}.")
        if name.strip() in found:
            raise InputError(f"{flag} names {name.strip()} twice. Give each one value.")
        found[name.strip()] = value.strip()
    return found


def _cluster_flags(*names: str, local_by_default: bool = True) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Gives a command these cluster options as flags, in its `**where`."""
    flags = {name: FLAGS[name] for name in names}
    hints = {
        name: Annotated[flag.kind | None, _option(help=flag.help, metavar=flag.metavar)] for name, flag in flags.items()
    }

    def with_flags(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def with_workers_loading(**given: Any) -> None:
            elsewhere = any(given.get(name) for name in names if name != "workers")
            with workers_loading() if given.get("workers") or (local_by_default and not elsewhere) else nullcontext():
                command(**given)

        return with_keywords(with_workers_loading, hints.items())

    return with_flags


def _version(asked: bool) -> None:
    if asked:
        print(f"tracefit {tracefit.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    pass


def _show_summary(*given: Any) -> None:
    from .summary import show_summary  # it loads NumPy and Zarr, which --help does not need

    show_summary(*given)


@app.command()
@_cluster_flags("workers")
def demo(
    out: Annotated[Path | None, _option(help="A folder for its files.")] = None,
    outbreak: Annotated[str, typer.Option(help="toy, the paper's; or acute, which lasts weeks.")] = "toy",
    **where: Any,
) -> None:
    """Simulate an outbreak, fit it, and write a report."""
    found = tracefit.demo(out, outbreak=outbreak, **where)
    _show_summary(found.summary, found.run, found.truth)
    print("The data are synthetic, and the later cases are held back to test the forecast.")
    print(f"Open the report: {found.report}")


@app.command()
def init(
    cases: Annotated[Path, typer.Argument(help="The line list.")],
    contacts: Annotated[Path | None, typer.Argument(help="Who named whom.")] = None,
    out: Annotated[Path, typer.Option(help="The config to write.")] = Path("fit.toml"),
    disease: Annotated[
        str | None,
        _option(
            help="Sets priors: covid-19, mers, sars, measles, ebola, mpox, influenza, smallpox, plague, rabies, nipah, "
            "cholera or hiv."
        ),
    ] = None,
    problems: Problems = None,
    set_: Set = None,
) -> None:
    """Write a commented starter config for these files."""
    if set_ and contacts and not contacts.suffix and not contacts.exists():
        raise InputError(f'There is no file "{contacts}". If that is part of a --set, put the whole setting in quotes.')
    chosen: dict[str, Any] = {"out": out, "disease": disease, "problems": problems}
    found = tracefit.init(cases, contacts, **chosen, overrides=_overrides(set_), ask=display.ask)
    print("Guessed:", *(line for line in found.guesses if line not in found.warnings), sep="\n  ", flush=True)
    show_warnings(found.warnings)
    print(f"Wrote {found.path}. Read it, then: tracefit fit {found.path} --out run.zarr")


@app.command()
def check(
    config: Config,
    out: Annotated[Path | None, _option(help="Also write the network, without ids, as GraphML.")] = None,
    problems: Problems = None,
    set_: Set = None,
    json: Json = False,
) -> None:
    """Say what was read and what was left out."""
    found = tracefit.check(config, overrides=_overrides(set_), problems=problems)
    display.show_json(found.to_dict()) if json else display.show_check(found)
    show_warnings(found.notes)
    if problems:
        print(f"Wrote {problems}. It quotes cells, so keep it with the line list.", file=sys.stderr)
    if out:
        from tracefit.files.output import refuse_to_overwrite

        refuse_to_overwrite(out)
        found.to_graphml(out)


@app.command()
def simulate(
    config: Annotated[Path, typer.Argument(help="A TOML config, or a run.")],
    replicates: Annotated[int, typer.Option(help="How many outbreaks.")] = 1,
    out: Annotated[Path | None, _option(help="A folder for cases.csv and contacts.csv.")] = None,
    set_: Set = None,
    json: Json = False,
) -> None:
    """Simulate outbreaks from a config's parameters or priors, or fresh ones from a run's posterior."""
    found = tracefit.simulate(config, replicates=replicates, out=out, overrides=_overrides(set_))
    display.show_json([one.to_dict() for one in found]) if json else display.show_simulations(found)


@app.command()
def match(
    a: Annotated[Path, typer.Argument(help="A folder with cases.csv and contacts.csv, or a GraphML file.")],
    b: Annotated[Path, typer.Argument(help="Another.")],
    nu: Annotated[float, typer.Option(help="The weight of labels against structure.")] = 0.2,
    xi: Annotated[float, typer.Option(help="The padding of the smaller graph; the paper's is 0.5.")] = 0.0,
    solver: Annotated[str, typer.Option(help="fast or qcv.")] = "fast",
    json: Json = False,
) -> None:
    """Find the distance phi between two networks."""
    found = tracefit.match(a, b, nu=nu, xi=xi, solver=solver)
    if json:
        display.show_json(asdict(found))
    else:
        print(f"phi {found.phi:.6f} (structure {found.structure:.6f}, label {found.label:.6f})")
        print("Lower is closer. Labels that agree count against the distance, so it can be below 0.")
        print(f"{len(found.pairs):,} pairs in {found.seconds:.3g} s; --json lists them.")


def _conclude(run: "tracefit.Run", json: bool) -> None:
    found = tracefit.status(run)
    if json:
        display.show_json(found.to_dict() | (tracefit.summary(run).to_dict() if found.generations else {}))
    elif found.generations:
        _show_summary(tracefit.summary(run), run)
    if found.state == "finished" and not found.generations:
        raise typer.Exit(1)


@app.command()
@_cluster_flags(*FLAGS)
def fit(
    config: Config,
    out: Annotated[Path, _option(help="The new run: a folder, or s3://BUCKET/NAME.")],
    resume_existing: Annotated[
        bool, _option("--resume-existing", help="If the run exists with this config and data, carry it on.")
    ] = False,
    from_run: Annotated[
        Path | None, _option("--from", help="Start from this earlier run on nearly the same data.", metavar="RUN")
    ] = None,
    set_: Set = None,
    json: Json = False,
    **where: Any,
) -> None:
    """Fit the model to the data."""
    chosen: dict[str, Any] = {"resume_existing": resume_existing, "from_run": from_run}
    _conclude(tracefit.fit(config, out, overrides=_overrides(set_), **chosen, **where), json)


@app.command()
@_cluster_flags(*FLAGS)
def resume(
    run: RunPath,
    set_: Set = None,
    json: Json = False,
    **where: Any,
) -> None:
    """Carry a run on. --set abc.max_simulations=N raises its budget."""
    _conclude(tracefit.resume(run, overrides=_overrides(set_), **where), json)


@app.command()
def status(run: RunPath, json: Json = False) -> None:
    """Say where a run stands, also while it runs."""
    found = tracefit.status(run)
    display.show_json(found.to_dict()) if json else display.show_status(found)
    damaged = (f"{part} is damaged. `tracefit resume {run}` recomputes it." for part in found.damaged)
    show_warnings(leading_to("damaged-run", warning) for warning in damaged)


@app.command()
def summary(
    run: RunPath,
    places: Annotated[Path | None, _option(help="Also write a row for each place.", metavar="FILE.csv")] = None,
    json: Json = False,
) -> None:
    """Show the answers, and then the posterior."""
    found = tracefit.summary(run, places=places)
    display.show_json(found.to_dict()) if json else _show_summary(found, run)


@app.command()
def export(
    run: RunPath,
    out: Annotated[Path, _option(help="A .csv file, or a .nc file for ArviZ.")],
    raw: Annotated[bool, _option("--raw", help="The particles as accepted, before any adjustment.")] = False,
) -> None:
    """Write the posterior's particles, with what is derived from each."""
    from tracefit.results.exports import in_words

    particles = tracefit.export(run, out, raw=raw)
    print(f"Wrote {out}: {in_words(particles, out.suffix.lower() == '.nc')}", file=sys.stderr)


@app.command()
def priorities(
    run: RunPath,
    config: Annotated[Path, _option(help="The config that names the run's data, for their ids.")],
    contacts: Annotated[bool, _option("--contacts", help="Rank the contacts under follow-up: whom to visit.")] = False,
    top: Annotated[int, typer.Option(min=1, help="How many rows to print.")] = 20,
    out: Annotated[Path | None, _option(help="A CSV file for all of them.")] = None,
    set_: Set = None,
    json: Json = False,
) -> None:
    """Rank cases and clusters by their infected contacts still to be found."""
    found = tracefit.priorities(run, config, out=out, overrides=_overrides(set_), visits=contacts)
    display.show_json(found.to_dict()) if json else display.show_priorities(found, top)
    if out:
        print(f"Wrote {out}. It has ids, so keep it with the line list.", file=sys.stderr)


@app.command()
def infectors(
    run: RunPath,
    config: Annotated[Path, _option(help="The config that names the run's data, for their ids.")],
    out: Annotated[Path | None, _option(help="Each case's candidates.", metavar="FILE.csv")] = None,
    links: Annotated[
        Path | None,
        _option(help="The file's links, each with its likelier direction or any doubt.", metavar="FILE.csv"),
    ] = None,
    tree: Annotated[
        list[Path] | None,
        _option(help="The likeliest tree: .csv for epicontacts, or .graphml; repeatable.", metavar="FILE"),
    ] = None,
    top: Annotated[int, typer.Option(min=1, help="How many rows to print.")] = 20,
    set_: Set = None,
    json: Json = False,
) -> None:
    """Say who probably infected each case that has no recorded infector."""
    found = tracefit.infectors(run, config, out=out, links=links, tree=tree or [], overrides=_overrides(set_))
    display.show_json(found.to_dict()) if json else display.show_infectors(found, top)
    for path in filter(None, (out, links, *(tree or []))):
        print(f"Wrote {path}. It has ids, so keep it with the line list.", file=sys.stderr)


@app.command()
@_cluster_flags(*FLAGS, local_by_default=False)
def forecast(
    run: RunPath,
    days: Annotated[float | None, _option(help="How far past the window's end; by default, as in the report.")] = None,
    what_if: Annotated[
        list[str] | None,
        _option(
            help="Set a lever from the window's end, as in tracing_reach=0.9; repeatable. The others are "
            "backward_reach, days_to_list, days_to_isolation, come_forward, isolation, quarantine_days, "
            "vaccine_efficacy with vaccine_days, contacts and imports.",
            metavar="LEVER=VALUE",
        ),
    ] = None,
    what_it_takes: Annotated[
        bool, _option("--what-it-takes", help="Rank the levers, and show the tracing that would bring R under 1.")
    ] = False,
    scale: Annotated[
        list[str] | None,
        _option(
            help="What if a rate is multiplied, as in tracing_rate=2. The others are contact_rate, transmission, "
            "detection_rate and import_rate.",
            metavar="RATE=FACTOR",
        ),
    ] = None,
    out: Annotated[Path | None, _option(help="A CSV file for the bands.")] = None,
    paths: Annotated[Path | None, _option(help="A CSV file for the single futures behind them.")] = None,
    json: Json = False,
    **where: Any,
) -> None:
    """Show bands for undetected infections, new infections and detections. With no cluster flag, it runs in-process."""
    try:
        factors = {name: float(factor) for name, factor in _assigned("--scale", scale, "RATE=FACTOR").items()}
    except ValueError:
        raise InputError("Write --scale as RATE=FACTOR, such as tracing_rate=2.") from None
    changes: dict[str, Any] = {"scale": factors, "what_if": _assigned("--what-if", what_if, "LEVER=VALUE")}
    found = tracefit.forecast(run, days, **changes, what_it_takes=what_it_takes, out=out, paths=paths, **where)
    display.show_json(found.to_dict()) if json else display.show_forecast(found)
    for path in filter(None, (out, paths)):
        print(f"Wrote {path}.", file=sys.stderr)


@app.command()
def report(
    run: RunPath,
    out: Annotated[Path, _option(help="The HTML file.")],
    days: Annotated[
        float | None, _option(help="The forecast's reach; by default window.ahead, or a fifth of the window.")
    ] = None,
    figures: Annotated[Path | None, _option(help="A folder for the figures as PNG and SVG.")] = None,
    config: Annotated[
        Path | None, _option(help="The run's config, to infer links from households and coordinates too.")
    ] = None,
) -> None:
    """Write one self-contained page."""
    print(f"Wrote {tracefit.report(run, out, days=days, figures=figures, config=config)}.", file=sys.stderr)


@app.command()
@_cluster_flags(*FLAGS)
def calibrate(
    config: Config,
    truths: Annotated[int, typer.Option(help="How many outbreaks to simulate and fit.")] = 100,
    out: Annotated[Path | None, _option(help="A folder for the rank plots and the rows.")] = None,
    set_: Set = None,
    json: Json = False,
    **where: Any,
) -> None:
    """Fit simulated truths, and show coverage and error."""
    found = tracefit.calibrate(config, truths=truths, out=out, overrides=_overrides(set_), **where)
    display.show_json(found.to_dict()) if json else display.show_calibration(found)


@app.command()
@_cluster_flags(*FLAGS)
def backtest(
    config: Config,
    days: Annotated[float | None, _option(help="How far each forecast reaches; by default, window.ahead.")] = None,
    forecasts: Annotated[int, typer.Option(help="How many, going back from the window's end.")] = 4,
    on: Annotated[
        list[str] | None, _option(help="Forecast from the data up to this day instead; repeatable.", metavar="DATE")
    ] = None,
    out: Annotated[Path | None, _option(help="A folder for the table and the plot.")] = None,
    set_: Set = None,
    json: Json = False,
    **where: Any,
) -> None:
    """Refit at earlier dates, and score the forecasts beside a flat baseline."""
    chosen: dict[str, Any] = {"days": days, "forecasts": forecasts, "on": on or []}
    found = tracefit.backtest(config, **chosen, out=out, overrides=_overrides(set_), **where)
    display.show_json(found.to_dict()) if json else display.show_backtest(found)
    print(f"Wrote backtest.csv, .png and .svg in {out}." if out else "--out DIR also draws a plot.", file=sys.stderr)


@app.command()
@_cluster_flags(*FLAGS)
def compare(
    runs: Annotated[
        list[Path], typer.Argument(help="A run for each model, all of the same data.", metavar="RUN RUN...")
    ],
    simulations: Annotated[int, typer.Option(help="The most for each model.")] = 20_000,
    json: Json = False,
    **where: Any,
) -> None:
    """Give each model's chance, and say how often such a choice is right."""
    found = tracefit.compare(runs, simulations=simulations, **where)
    display.show_json(found.to_dict()) if json else display.show_comparison(found)


@app.command()
@_cluster_flags(*FLAGS)
def sweep(
    config: Config,
    out: Annotated[Path, _option(help="A folder, or s3://BUCKET/NAME, for the runs, the table and the plot.")],
    vary: Annotated[
        list[str] | None, _option(help="Fit each of these values; repeatable.", metavar="TABLE.KEY=VALUE,VALUE")
    ] = None,
    grid: Annotated[Path | None, _option(help="More to vary, such as labelled periods.", metavar="FILE.toml")] = None,
    at_once: Annotated[int, typer.Option(help="How many fits share the cluster at a time.")] = 4,
    set_: Set = None,
    json: Json = False,
    **where: Any,
) -> None:
    """Fit every combination of some overrides on one cluster. The same command resumes them all."""
    from tracefit.config.grid import parse_axes

    chosen: dict[str, Any] = {"vary": parse_axes(vary or []), "overrides": _overrides(set_), "at_once": at_once}
    found = tracefit.sweep(config, out, grid, **chosen, **where)
    display.show_json(found.to_dict()) if json else display.show_sweep(found)
    print(f"Wrote sweep.csv{', .png and .svg' * bool(found.headlines)} in {run_root(out)}.", file=sys.stderr)
    if found.failed:
        raise typer.Exit(1)


app.command()(reading.tutorial)
app.command()(reading.guide)
app.command()(certificates.certs)
