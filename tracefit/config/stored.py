"""A config as a run stores it, and whether two configs are those of the same run."""

import math
from dataclasses import asdict
from typing import Any

from tracefit.errors import InputError
from tracefit.sim.parameters import PARAMETERS
from tracefit.version import __version__

from . import loading, resolve, schema

#: The settings that say only when to stop, and so may differ when a run is resumed.
BUDGETS = ("max_simulations", "max_generations", "max_time", "min_acceptance", "min_gain", "target_phi")


def as_json(config: schema.Config) -> dict[str, Any]:
    """With every default spelt out, and without anything that names files or columns."""
    settings = asdict(resolve.sampler_settings(config)) | {"size_factor": config.abc.size_factor}
    knobs = {key: str(value) if value in (math.inf, -math.inf) else value for key, value in settings.items()}
    tables = config.model_dump(mode="json", exclude={"data"}, exclude_none=True)
    tables["abc"] |= {key: value for key, value in knobs.items() if value is not None}
    tables["abc"] = dict(sorted(tables["abc"].items()))
    matching = asdict(resolve.match_settings(config))
    tables["matching"] = {key: value for key, value in matching.items() if value is not None}
    return tables


def config_of(manifest: dict[str, Any]) -> schema.Config:
    """A run's config, through today's schema: a key that has been added since gets its default."""
    try:
        return loading.load(manifest["config"])
    except InputError as error:
        raise InputError(
            f"This is tracefit {__version__}, and cannot use a run of tracefit {manifest['versions']['tracefit']} "
            f"with this {error} Install that version or a later one."
        ) from None


def _differing(old: Any, new: Any, path: str = "") -> list[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        keys = sorted(old.keys() | new.keys())
        return [name for key in keys for name in _differing(old.get(key), new.get(key), f"{path}{key}.")]
    return [path[:-1]] if old != new else []


def changed_keys(old: schema.Config, new: schema.Config) -> list[str]:
    """Budgets, the cluster, and the parameters that a curve replaces apart."""
    unused = {f"parameters.{name}" for name, one in PARAMETERS.items() if one.set_by_curve and old.curve}
    keys = [key for key in _differing(as_json(old), as_json(new)) if ".".join(key.split(".")[:2]) not in unused]
    return [key for key in keys if key.removeprefix("abc.") not in BUDGETS and key.split(".")[0] != "slurm"]
