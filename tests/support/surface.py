"""Prints the public surface of the tracefit that it imports, as JSON. It runs on every release.

    python surface.py CONFIG RUN > tests/compatibility/surface-VERSION.json

CONFIG is that of `harness.write_outbreak`, and RUN a finished fit of it. Each entry is a name, with what a program
may rely on: an argument's place and default, a flag's default, a key's default, a JSON value's type.
"""

import inspect
import json
import sys
import tempfile
import typing
from pathlib import Path

import pydantic
import typer

import tracefit

#: What docs/interface.md promises of the objects that the verbs return.
TABLES = ("to_dict", "to_pandas", "to_xarray")
NETWORKS = ("network", "to_dict", "to_pandas", "to_networkx", "to_graphml")
NETWORK = ("detected", "links", "traced", "__len__", "properties", "to_pandas", "to_networkx")


def arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        by = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else f"keyword or place {place}"
        default = "a function" if inspect.isfunction(parameter.default) else repr(parameter.default)
        yield (
            f"{name}({parameter.name})",
            by + (", required" if parameter.default is parameter.empty else f", {default}"),
        )


def members(name, thing, promised):
    for member in promised:
        found = getattr(thing, member)
        yield f"{name}.{member}", "method" if callable(found) else "attribute"
        yield from arguments(f"{name}.{member}", found) if inspect.ismethod(found) else ()


def flags(app):
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        places = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
        for parameter in command.params:
            how = "required" if parameter.required else str(parameter.default)
            how += ", no value" * getattr(parameter, "is_flag", False) + ", repeatable" * parameter.multiple
            for word in [f"place {places.index(parameter)}"] if parameter in places else parameter.opts:
                yield f"tracefit {name} {word}", how


def _within(hint):
    yield hint
    for inner in typing.get_args(hint):
        yield from _within(inner)


def keys(name, table):
    for key, field in table.model_fields.items():
        hints = list(_within(field.annotation))
        inner = [hint for hint in hints if isinstance(hint, type) and issubclass(hint, pydantic.BaseModel)]
        default = "a table" if isinstance(field.default, pydantic.BaseModel) else repr(field.default)
        yield f"{name}.{key}", "required" if field.is_required() else default
        for hint in hints:
            words = typing.get_args(hint) if typing.get_origin(hint) is typing.Literal else ()
            yield from ((f"{name}.{key} = {word}", "allowed") for word in words)
        yield from keys(f"{name}.{key}", inner[0]) if inner else ()


def json_keys(name, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from json_keys(f"{name}.{key}", inner)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield from json_keys(f"{name}[]", value[0])
    else:
        yield name, "number" if type(value) in (int, float) else type(value).__name__


def since_the_second_release(app, config, run, tiny):
    from typer.testing import CliRunner

    for words in (["backtest", config, "--forecasts=1", *tiny], ["priorities", run, "--config", config]):
        printed = CliRunner().invoke(app, [*map(str, words), "--json"], catch_exceptions=False).stdout
        yield from json_keys(f"{words[0]} --json", json.loads(printed))
    yield from members("priorities()", tracefit.priorities(run, config), ("cases", "clusters", "to_dict", "to_pandas"))
    yield from members("Network", tracefit.check(config).network, ("onset", "imported"))
    for verb, promised in ((tracefit.backtest, TABLES), (tracefit.init, ("warnings",))):
        returned = inspect.signature(verb).return_annotation
        names = {*returned.__dataclass_fields__, *dir(returned)} & set(promised)
        yield from ((f"{verb.__name__}().{name}", "present") for name in sorted(names))


def since_the_third_release(app, scratch, tiny):
    """A fit of `init`'s config, which has a curve.

    It goes past the first generation: among draws from the prior alone, so few come forward that `over_by` is null.
    """
    from typer.testing import CliRunner

    data, run = Path(__file__).parent.parent / "pipeline/storage/format-3", scratch / "steered"
    config = tracefit.init(
        data / "cases.csv", data / "contacts.csv", out=scratch / "steered.toml", disease="covid"
    ).path
    fit = ["fit", config, "--out", run, *tiny, "--set=abc.particles=40", "--set=abc.max_generations=4"]
    for words in (["check", config], fit, ["forecast", run, "--days=7"]):
        printed = CliRunner().invoke(app, [*map(str, words), "--json"], catch_exceptions=False).stdout
        yield from json_keys(f"{words[0]} --json, with a curve", json.loads(printed))
    yield from ((f"export column {column}, with a curve", "present") for column in tracefit.export(run))
    network = tracefit.check(config).network
    yield from members("Network", network, ("infector",))
    yield from ((f"Network.to_pandas() column {column}", "present") for column in network.to_pandas()[0])


def surface(config, run, scratch, *where):
    from typer.testing import CliRunner

    try:
        from tracefit.cli.app import app
        from tracefit.config.schema import Config
    except ImportError:  # these are internal, and 0.1.0 has them elsewhere
        from tracefit.cli import app
        from tracefit.schema import Config

    for name in tracefit.__all__:
        found = getattr(tracefit, name)
        yield name, "class" if inspect.isclass(found) else "function"
        if inspect.isclass(found) and issubclass(found, Exception):
            yield from ((f"{name} is a {base.__name__}", "true") for base in found.__mro__)
        else:
            yield from arguments(name, found)
    yield from flags(app)
    yield from keys("config", Config)

    data, tiny = Path(config).parent, ["--set=abc.particles=10", "--set=abc.max_generations=1", *where]
    for words in (
        ["check", config],
        ["simulate", config],
        ["match", data, data],
        ["fit", config, "--out", scratch / "run", *tiny],
        ["resume", scratch / "run"],
        ["status", run],
        ["summary", run],
        ["forecast", run, "--days=3"],
        ["calibrate", config, "--truths=1", *tiny],
    ):
        printed = CliRunner().invoke(app, [*map(str, words), "--json"], catch_exceptions=False).stdout
        yield from json_keys(f"{words[0]} --json", json.loads(printed))
    if "backtest" in tracefit.__all__:  # from 0.2.0
        yield from since_the_second_release(app, config, run, tiny)
    if "curve" in Config.model_fields:  # from 0.3.0
        yield from since_the_third_release(app, scratch, tiny)
    yield from ((f"export column {column}", "present") for column in tracefit.export(run))

    checked, simulated = tracefit.check(config), tracefit.simulate(config)
    status, summary = tracefit.status(run), tracefit.summary(run)
    started = tracefit.init(data / "cases.csv", data / "contacts.csv", out=scratch / "fit.toml")
    yield from members("Run", tracefit.Run(run), ("path", "__fspath__", "to_pandas", "to_xarray", "to_arviz"))
    yield from members("Network", checked.network, NETWORK)
    yield from members("check()", checked, NETWORKS)
    yield from members("simulate()", simulated, ("__getitem__", "to_pandas", "to_xarray"))
    yield from members("simulate()[0]", simulated[0], NETWORKS)
    yield from members("status()", status, status.to_dict())
    yield from members("summary()", summary, (*summary.to_dict(), *TABLES))
    yield from members("forecast()", tracefit.forecast(run, 3), TABLES)
    yield from members("match()", tracefit.match(data, data), ("phi", "structure", "label", "pairs", "seconds"))
    yield from members("init()", started, ("path", "guesses"))
    for verb in (tracefit.calibrate, tracefit.demo):  # too slow to call again, so by the class that each returns
        returned = inspect.signature(verb).return_annotation
        names = {*returned.__dataclass_fields__, *dir(returned)} & {"run", "summary", "truth", "report", *TABLES}
        yield from ((f"{verb.__name__}().{name}", "present") for name in sorted(names))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(dict(surface(*sys.argv[1:], Path(folder))), indent=0))
