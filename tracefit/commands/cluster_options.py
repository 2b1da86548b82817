"""Where the simulations run, as the user asked.

`ClusterOptions` is the one declaration of these options. The verbs' keywords and the command line's flags both
come from it.
"""

import functools
import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, NamedTuple, ParamSpec, TypedDict, TypeVar, get_args, get_type_hints

from tracefit.errors import InputError
from tracefit.paths import PathLike

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Flag(NamedTuple):
    """How an option is given on the command line."""

    kind: type
    help: str
    metavar: str | None = None


class ClusterOptions(TypedDict, total=False):
    workers: Annotated[int | None, Flag(int, "Local worker processes; by default, one a core.")]
    scheduler: Annotated[str | None, Flag(str, "A Dask scheduler, tcp:// or tls://.", "ADDRESS")]
    scheduler_file: Annotated[PathLike | None, Flag(Path, "A file with the scheduler's address.")]
    tls: Annotated[PathLike | None, Flag(Path, "The folder from `tracefit certs`.")]
    client: Any  # a Dask client, which is left open


FLAGS: dict[str, Flag] = {
    name: get_args(hint)[1] for name, hint in ClusterOptions.__annotations__.items() if get_args(hint)
}


def with_keywords(
    function: Callable[Arguments, Result], hints: Iterable[tuple[str, Any]]
) -> Callable[Arguments, Result]:
    """`function`, with named keywords in the place of its `**`, for `help` and typer to see. It takes no others."""
    signature = inspect.signature(function)
    own = [parameter for parameter in signature.parameters.values() if parameter.kind != parameter.VAR_KEYWORD]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint) for name, hint in hints
    ]
    signature = signature.replace(parameters=[*own, *added])

    @functools.wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for name in keywords.keys() - signature.parameters.keys():
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}")
        return function(*arguments, **keywords)

    checked.__signature__ = signature  # type: ignore[attr-defined]
    checked.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
    return checked


def takes_cluster_options(verb: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a verb with `**options: Unpack[ClusterOptions]`."""
    return with_keywords(verb, get_type_hints(ClusterOptions).items())


class Cluster:
    """The options, checked. Nothing is started or reached until `connect`."""

    def __init__(self, options: ClusterOptions) -> None:
        self._given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
        ways = [name for name in ("workers", "scheduler", "scheduler_file", "client") if name in self._given]
        self.local = ways in ([], ["workers"])
        if len(ways) > 1:
            raise InputError(f"Give only one of {' and '.join(name.replace('_', '-') for name in ways)}.")
        if not 1 <= self._given.get("workers", 1) <= 1024:
            raise InputError(f"workers = {self._given['workers']}: it should be between 1 and 1024.")
        if "tls" in self._given and self.local:
            raise InputError("--tls goes with --scheduler or --scheduler-file; a local cluster makes its own.")

    @contextmanager
    def connect(self) -> Iterator[Any]:
        """A Dask client. Whatever is started here is stopped here."""
        from tracefit.pipeline.cluster import clients

        given = self._given
        if "client" in given:
            yield given["client"]
        elif self.local:
            with clients.local_cluster(given.get("workers")) as client:
                yield client
        else:
            address = given.get("scheduler") or clients.address_in(Path(given.get("scheduler_file", "")))
            with clients.remote_cluster(address, Path(given["tls"]) if "tls" in given else None) as client:
                yield client

    def flags(self) -> list[str]:
        """The same choice on the command line."""
        given = [name for name in FLAGS if name in self._given]
        return [word for name in given for word in (f"--{name.replace('_', '-')}", str(self._given[name]))]
