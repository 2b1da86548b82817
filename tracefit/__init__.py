"""Fit an SIR epidemic that grows its own contact network to contact-tracing data.

    run = tracefit.fit("fit.toml", "run.zarr")
    tracefit.summary(run).to_pandas()

The names in `__all__` are the public interface. They load on first use, so importing tracefit is quick.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .cache import ensure_kernel_cache
from .version import __version__ as __version__

if TYPE_CHECKING:
    from .calibrating import calibrate
    from .checking import check, match
    from .fitting import fit, resume
    from .outlook import forecast
    from .page.assembly import report
    from .pipeline.errors import InputError, TracefitError
    from .posterior import summary
    from .runs import Run, export, status
    from .showcase import demo
    from .sim.network import Network
    from .simulation import simulate
    from .starter import init

if not Path(__path__[0], "sim", "__init__.py").exists():
    # In a checkout, sim, matching and pipeline stand beside this folder. An install has them inside it.
    __path__.append(str(Path(__path__[0]).parent))

__all__ = [
    "InputError", "Network", "Run", "TracefitError", "calibrate", "check", "demo", "export", "fit", "forecast",
    "init", "match", "report", "resume", "simulate", "status", "summary",
]  # fmt: skip

_MODULES = {
    "calibrating": ("calibrate",),
    "checking": ("check", "match"),
    "fitting": ("fit", "resume"),
    "outlook": ("forecast",),
    "page.assembly": ("report",),
    "pipeline.errors": ("InputError", "TracefitError"),
    "posterior": ("summary",),
    "runs": ("Run", "export", "status"),
    "showcase": ("demo",),
    "sim.network": ("Network",),
    "simulation": ("simulate",),
    "starter": ("init",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module 'tracefit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


ensure_kernel_cache()
