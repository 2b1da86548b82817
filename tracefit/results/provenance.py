"""Which code began a run, beside the code that is running now."""

import importlib.metadata
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from tracefit.errors import NotRepeatable
from tracefit.version import __version__, source_digest

#: These can change a result.
NUMERICAL = ("tracefit", "tracefit source", "numpy", "scipy", "numba")


def versions() -> dict[str, str]:
    ours = {"tracefit": __version__, "tracefit source": source_digest(), "python": platform.python_version()}
    return ours | {name: importlib.metadata.version(name) for name in ("numpy", "scipy", "numba", "dask", "zarr")}


def differences(began: Mapping[str, str]) -> str:
    """As in "numba 0.62.0 (now 0.63.1)"; empty if there are none. Format 1 has no digest of the source."""
    now = versions()
    names = [name for name in NUMERICAL if began.get(name, now[name]) != now[name]]
    return ", ".join(f"{name} {began[name]} (now {now[name]})" for name in names)


@contextmanager
def naming_versions(began: Mapping[str, str]) -> Iterator[None]:
    """Completes a `NotRepeatable` with what has changed, and what to do."""
    try:
        yield
    except NotRepeatable as error:
        changed = differences(began) or f"tracefit {began['tracefit']}"
        raise NotRepeatable(
            f"The installed tracefit does not repeat this run: {error}. The run began with {changed}. Its stored "
            "posterior stands. To check, forecast or resume it, install what it began with; or fit again."
        ) from None
